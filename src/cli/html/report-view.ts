// Renders one report as HTML, with its cause chain, stack frames, context and breadcrumbs.

import type { Json } from '../../data/snapshot.js';
import { joinMessages } from '../../errors/describe.js';
import { safeCall } from '../../internal/safe-access.js';
import { redactAndTruncate } from '../../internal/truncate.js';
import type { ErrorNode, Report } from '../../report/report.js';
import { framesOf, type ReportFrame } from '../../report/source.js';
import { valueLines } from '../../report/terminal-text.js';
import { pluralize } from '../terminal.js';
import { type Content, html, type Markup } from './template.js';

const MAX_ERRORS = 20;
const MAX_FRAMES = 30;
const MAX_FIELDS = 50;
const MAX_TEXT_LENGTH = 2000;

export function reportView(report: Report, isOpen: boolean): Markup {
  const { id, time, name, message, context, user, tags, request, trace, fingerprint } = report;
  const line = [request?.method, request?.url].filter(Boolean).join(' ') || undefined;
  const metadata = {
    request: line,
    route: request?.route,
    user,
    tags,
    trace: trace?.traceId,
    fingerprint,
    id,
  };
  return html`<details class="report" ${isOpen && html`open`}>
    <summary><time>${timeText(time)}</time> <span>${truncate(joinMessages(name, message), 200)}</span></summary>
    <div class="columns">
      <section><h4>Causes</h4>${chainView(report.error, { left: MAX_ERRORS })}</section>
      <section>
        ${Object.keys(context).length > 0 && html`<h4>Context</h4>${fieldsView(context)}`}
        <h4>Report</h4>${fieldsView(metadata)} ${breadcrumbsView(report)}
      </section>
    </div>
  </details>`;
}

/** Formats an ISO timestamp for display, such as "2026-01-31 09:00:00". */
export function timeText(time: string): string {
  return time.slice(0, 19).replace('T', ' ') || 'no time';
}

function chainView(outermost: ErrorNode, budget: { left: number }): Markup {
  const items: Markup[] = [];
  for (let node: ErrorNode | undefined = outermost; node; node = node.cause) {
    // The root cause is the most useful error, so it is rendered even after the limit on errors is reached.
    if (budget.left-- > 0 || !node.cause) items.push(nodeView(node, node !== outermost, budget));
    else if (items.at(-1) !== OMITTED) items.push(OMITTED);
  }
  return html`<ol class="chain">${items}</ol>`;
}

const OMITTED = html`<li class="quiet">More errors are in the log.</li>`;

function nodeView(node: ErrorNode, isCause: boolean, budget: { left: number }): Markup {
  const { name, message, code, wrapper, props, errors = [] } = node;
  const title = wrapper
    ? truncate(message) || 'passed on'
    : html`<b>${truncate(name, 200)}</b>${message && `: ${truncate(message)}`}`;
  const members: Markup[] = [];
  for (const member of errors) if (budget.left > 0) members.push(chainView(member, budget));
  return html`<li>
    <p class="title">${isCause && html`<span class="quiet">caused by</span> `}${title} ${code !== undefined && html`<code class="chip">${truncate(String(code), 200)}</code>`}</p>
    ${props && fieldsView(props)} ${framesView(framesOf(node).slice(0, MAX_FRAMES))} ${members}
    ${members.length < errors.length && html`<p class="quiet">And ${pluralize(errors.length - members.length, 'more member')}.</p>`}
  </li>`;
}

/** Renders stack frames. Consecutive frames from Node or from dependencies are collapsed into one line. */
function framesView(frames: ReportFrame[]): Content {
  const runs: ReportFrame[][] = [];
  for (const frame of frames) {
    if (runs.at(-1)?.[0]?.inApp === frame.inApp) runs.at(-1)?.push(frame);
    else runs.push([frame]);
  }
  const views = runs.map((run) =>
    run[0]?.inApp || run.length === 1
      ? run.map(frameView)
      : html`<details><summary>${pluralize(run.length, 'frame')} in Node or packages</summary>${run.map(frameView)}</details>`,
  );
  return frames.length > 0 && html`<div class="frames">${views}</div>`;
}

function frameView({ function: name, file, line, column, inApp }: ReportFrame): Markup {
  const location = [truncate(file, 300), ...[line, column].filter(Boolean)].join(':');
  return html`<div class="${inApp ? 'own' : 'quiet'}">${name && html`<b>${truncate(name, 200)}</b> `}${location}</div>`;
}

function fieldsView(fields: Record<string, unknown>): Markup {
  const present = Object.entries(fields).filter(([, value]) => value !== undefined);
  const rows = present
    .slice(0, MAX_FIELDS)
    .map(([key, value]) => html`<dt>${truncate(key, 100)}</dt><dd>${valueText(value as Json)}</dd>`);
  return html`<dl>${rows}${present.length > MAX_FIELDS && html`<dt>…</dt><dd>${pluralize(present.length - MAX_FIELDS, 'more key')}</dd>`}</dl>`;
}

function breadcrumbsView({ breadcrumbs = [], time }: Report): Content {
  const rows = breadcrumbs.slice(-MAX_FIELDS).map(({ time: recordedAt, message, type, data }) => {
    const seconds = (Date.parse(time) - Date.parse(recordedAt)) / 1000;
    const { method, url, ...rest } = data ?? {};
    const details = type === 'http' ? rest : data;
    return html`<dt>${Number.isNaN(seconds) ? '' : `−${Math.max(0, seconds).toFixed(3)} s`}</dt>
      <dd>${truncate(message, 300)} <span class="quiet">${details && truncate(valueText(details).replace(/\s+/g, ' '), 300)}</span></dd>`;
  });
  return rows.length > 0 && html`<h4>Before it</h4><dl>${rows}</dl>`;
}

function valueText(value: Json): string {
  return truncate(
    typeof value === 'string' ? value : safeCall(() => valueLines(value).join('\n'), '[too deep]'),
  );
}

/** Truncates a string to the length `limit`. Nothing is redacted, because the list of secrets is empty. */
export function truncate(text: string, limit = MAX_TEXT_LENGTH): string {
  return redactAndTruncate(text, [], limit);
}
