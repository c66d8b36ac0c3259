// Renders one report in full, with its causes, stack frames, context, request and breadcrumbs.
import type { Json } from '../../../data/snapshot.js';
import { type Frame, isInApp, parseFrame } from '../../../errors/frames.js';
import { safeCall } from '../../../internal/safe-access.js';
import { valueLines } from '../../../report/terminal-text.js';
import { pluralize } from '../../numbers.js';
import { timeText } from '../charts.js';
import type { PackedError, PackedReport } from '../data.js';
import { type Content, html, type Markup } from '../template.js';

const MAX_SUMMARY_LENGTH = 200;

/** Renders one report. Its stack frames are stored as indexes into `lines`, which has their text. */
export function reportView(report: PackedReport, lines: string[], isOpen: boolean): Markup {
  const { id, time, name, message, severity, unhandled, release, source } = report;
  const { context, user, tags, request, trace, fingerprint } = report;
  const facts = {
    severity: severity + (unhandled ? ', unhandled' : ''),
    [report.page ? 'browser release' : 'release']: release,
    request: [request?.method, request?.url].filter(Boolean).join(' ') || undefined,
    route: request?.route,
    ...{ user, tags, trace: trace?.traceId, fingerprint, id },
  };

  function chainView(outermost: PackedError): Markup {
    const items: Markup[] = [];
    for (let error: PackedError | undefined = outermost; error; error = error.cause)
      items.push(errorView(error, error !== outermost));
    return html`<ol class="chain">${items}</ol>`;
  }

  function errorView(
    { name, message, code, wrapper, props, frames, errors = [] }: PackedError,
    isCause: boolean,
  ): Markup {
    const title = wrapper ? message || 'passed on' : html`<b>${name}</b>${message && `: ${message}`}`;
    const parsed = frames.flatMap((position) => parseFrame(lines[position] ?? '') ?? []);
    return html`<li>
      <p class="title">${isCause && html`<span class="quiet">caused by</span> `}${title} ${code !== undefined && html`<code class="chip">${code}</code>`}</p>
      ${props && fieldsView(props)} ${framesView(parsed, source)} ${errors.map(chainView)}
    </li>`;
  }

  return html`<details class="report" ${isOpen && html`open`}>
    <summary><time>${timeText(time)}</time> <span>${[name, message].filter(Boolean).join(': ').slice(0, MAX_SUMMARY_LENGTH)}</span></summary>
    <div class="columns">
      <section><h4>Causes</h4>${chainView(report.error)}</section>
      <section>${sectionView('Context', context)}${sectionView('Report', facts)}${sectionView('Headers', request?.headers)}${breadcrumbsView(report)}</section>
    </div>
  </details>`;
}

/** Consecutive frames from Node or from dependencies are collapsed into one line, which can be opened. */
function framesView(frames: Frame[], source: PackedReport['source']): Content {
  const runs: [Frame, ...Frame[]][] = [];
  for (const frame of frames) {
    const run = runs.at(-1);
    if (run && isInApp(run[0]) === isInApp(frame)) run.push(frame);
    else runs.push([frame]);
  }
  const failing = frames.find(({ file, line }) => file === source?.file && line === source.line);
  const frameView = (frame: Frame): Markup => {
    const location = [frame.file, frame.line, frame.column].filter(Boolean).join(':');
    return html`<div class="${isInApp(frame) ? 'own' : 'quiet'}">${frame.function && html`<b>${frame.function}</b> `}${location}${frame === failing && html`<code class="code">${source?.text}</code>`}</div>`;
  };
  const views = runs.map((run) =>
    isInApp(run[0]) || run.length === 1
      ? run.map(frameView)
      : html`<details><summary>${pluralize(run.length, 'frame')} in Node or packages</summary>${run.map(frameView)}</details>`,
  );
  return frames.length > 0 && html`<div class="frames">${views}</div>`;
}

function sectionView(title: string, fields: object = {}): Content {
  return Object.keys(fields).length > 0 && html`<h4>${title}</h4>${fieldsView(fields)}`;
}

function fieldsView(fields: object): Markup {
  const rows = Object.entries(fields).map(
    ([key, value]) => value !== undefined && html`<dt>${key}</dt><dd>${valueText(value)}</dd>`,
  );
  return html`<dl>${rows}</dl>`;
}

function breadcrumbsView({ breadcrumbs = [], time }: PackedReport): Content {
  const rows = breadcrumbs.map(({ time: recordedAt, message, type, data }) => {
    const seconds = (Date.parse(time) - Date.parse(recordedAt)) / 1000;
    // The message of an HTTP breadcrumb already has the method and the URL.
    const { method, url, ...rest } = data ?? {};
    const details = type === 'http' ? rest : data;
    return html`<dt>${Number.isNaN(seconds) ? '' : `−${Math.max(0, seconds).toFixed(3)} s`}</dt>
      <dd>${message} <span class="quiet">${details && valueText(details).replace(/\s+/g, ' ')}</span></dd>`;
  });
  return rows.length > 0 && html`<h4>Breadcrumbs</h4><dl>${rows}</dl>`;
}

function valueText(value: Json): string {
  return typeof value === 'string' ? value : safeCall(() => valueLines(value).join('\n'), '[too deep]');
}
