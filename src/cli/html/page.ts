// Renders the output of `errhub top --html`: a single HTML file that makes no network requests. The overview
// and the rows are plain HTML. The script in client/ adds searching, sorting and the details of each bug.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import {
  type Analysis,
  type AnalysisOptions,
  omissionsOf,
  type Row,
  splitLabel,
  statusCountsOf,
} from '../analysis.js';
import { formatNumber, pluralize } from '../numbers.js';
import { shortRelease } from '../report-fields.js';
import { titleOf } from '../stats/group.js';
import { chartView, timeText, trendView } from './charts.js';
import { pageDataOf, rowsForPage } from './page-data.js';
import { type Content, html, Markup } from './template.js';

/** `scripts/build.ts` replaces these names with the text of style.css and the bundle of client/main.ts. */
declare const PAGE_STYLE: string;
declare const PAGE_SCRIPT: string;

const MAX_PAGE_BYTES = 9_500_000;
const MAX_TITLE_LENGTH = 240;

const SORTS = {
  status: 'Status',
  count: 'Most reports',
  users: 'Most users',
  last: 'Last seen',
  first: 'Newest',
  severity: 'Most severe',
};

export function renderPage(analysis: Analysis, files: string[], options: AnalysisOptions): string {
  const { stats, axis, releases } = analysis;
  const rows = rowsForPage(analysis);
  const names = files.map((file) => basename(file));
  const source = shorten(names.join(', ') || 'standard input', 200);
  const rowViews = html`${rows.map((row) => rowView(row, analysis))}`;
  const filesInCommands = names.length > 0 && names.length < 4 ? names.join(' ') : 'FILE…';
  const bytesForData = MAX_PAGE_BYTES - Buffer.byteLength(rowViews.source);
  const data = pageDataOf(analysis, rows, filesInCommands, bytesForData);
  const marks = releases.map(({ release, time }) => ({ name: shortRelease(release.name), time }));
  // This Content Security Policy allows the page's own style and script by their hashes, and blocks
  // everything else.
  const policy = `default-src 'none'; img-src data:; style-src '${digest(PAGE_STYLE)}'; script-src '${digest(PAGE_SCRIPT)}'`;
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="${policy}">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <title>Errors in ${source}</title><link rel="icon" href="data:,"><style>${new Markup(PAGE_STYLE)}</style>
    </head><body>
      <header><h1>Errors in ${source}</h1><p class="quiet">${subtitleOf(analysis, options)}</p></header>
      <main>
        <section class="card overview" aria-label="Overview">
          ${totalsView(analysis)}${chartView(stats.times.seriesOn(axis), axis, marks)}${notesView(analysis, rows)}
        </section>
        ${toolsView(analysis)}
        <h2 id="status" class="quiet" aria-live="polite">${pluralize(rows.length, 'group')}</h2>
        <p id="coverage" class="quiet" hidden></p>
        <div id="groups">${rowViews}</div>
      </main>
      <footer class="quiet">Made by errhub. Times are in UTC.</footer>
      <template id="data">${new Markup(data)}</template>
      <script>${new Markup(PAGE_SCRIPT)}</script>
    </body></html>`.source;
}

function digest(source: string): string {
  return `sha256-${createHash('sha256').update(source).digest('base64')}`;
}

function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

function subtitleOf({ axis, split }: Analysis, options: AnalysisOptions): string {
  const filters = (['since', 'until', 'severity', 'grep', 'user', 'tag', 'release'] as const).flatMap(
    (name) => (options[name] ? `${name} ${shorten(String(options[name]), 100)}` : []),
  );
  const period = axis.length > 0 && `${timeText(axis.first)} to ${timeText(axis.last)}`;
  return [period, split && `compared at ${splitLabel(split)}`, ...filters].filter(Boolean).join(' · ');
}

function totalsView({ stats, rows, split }: Analysis): Markup {
  const isEstimate = rows.some((row) => row.isEstimate);
  const totals: [count: number, noun: string, isLowerBound?: boolean][] = [
    [stats.count, 'Report'],
    [rows.length, 'Group', isEstimate],
    [stats.users, 'User', stats.suppressed > 0],
    [rows.filter(({ severity }) => severity === 'fatal').length, 'Fatal group'],
  ];
  if (split) totals.push([rows.filter(({ change }) => change?.status === 'new').length, 'New group']);
  const figures = totals.map(
    ([count, noun, isLowerBound]) =>
      html`<p><b>${formatNumber(count)}</b> ${noun}${count !== 1 && 's'}${isLowerBound && ', at least'}</p>`,
  );
  return html`<div class="figures">${figures}</div>`;
}

/** Lists everything that the page leaves out, and every reason why a number may not be exact. */
function notesView(analysis: Analysis, shown: Row[]): Content {
  const { stats, rows, axis, warnings } = analysis;
  const charted = stats.times.seriesOn(axis).reduce((sum, count) => sum + count, 0);
  const outliers = stats.count - stats.untimed - charted;
  const omitted = stats.count - shown.reduce((sum, { count }) => sum + count, 0);
  const notes = [
    ...warnings.map((warning) => `Warning: ${warning}.`),
    ...omissionsOf(analysis),
    omitted > 0 &&
      `Left out: ${pluralize(rows.length - shown.length, 'rarer group')} with ${pluralize(omitted, 'report')}. None is fatal, new, back or worse. Run errhub top to list them.`,
    outliers > 0 &&
      `The charts leave out ${pluralize(outliers, 'report')} with a time far outside the range of the others. The times in the log go from ${timeText(stats.times.first)} to ${timeText(stats.times.last)}.`,
    stats.untimed > 0 && `The charts leave out ${pluralize(stats.untimed, 'report')} without a time.`,
    stats.suppressed > 0 &&
      `Rate limited: ${pluralize(stats.suppressed, 'report')}. These count in the totals, but their users, routes and tags are unknown.`,
  ].filter((note) => note !== false);
  return notes.length > 0 && html`<ul class="notes">${notes.map((note) => html`<li>${note}</li>`)}</ul>`;
}

function toolsView(analysis: Analysis): Markup {
  const { split } = analysis;
  const sorts = Object.entries(SORTS).filter(([key]) => split || key !== 'status');
  const statuses = statusCountsOf(analysis).map(
    ([status, count]) => html`<option value="${status}">${status} (${formatNumber(count)})</option>`,
  );
  return html`<div class="tools" hidden>
    <input id="search" type="search" placeholder="Search errors, users, routes, tags, releases and ids" aria-label="Search">
    <select id="sort" aria-label="Sort">${sorts.map(([key, label]) => html`<option value="${key}">${label}</option>`)}</select>
    ${split && html`<select id="filter" aria-label="Status"><option value="">Any status</option>${statuses}</select>`}
  </div>`;
}

function rowView(row: Row, { axis, split }: Analysis): Markup {
  const { id, headline, severity, unhandled, count, users, lastSeen, firstRelease, isEstimate, change } = row;
  const { name, message } = titleOf(headline);
  const about = change?.isEstimate ? 'about ' : '';
  const number = (value: number, noun: string, isLowerBound: boolean): Markup =>
    html`<span class="number">${isLowerBound && 'at least '}<b>${formatNumber(value)}</b> ${noun}${value !== 1 && 's'}</span>`;
  const meta = [
    change &&
      html`<span class="status ${change.status}">${change.status}</span> <span>${about}${formatNumber(change.before)} before, ${formatNumber(change.after)} after</span> `,
    html`<span class="level">${severity}${unhandled && ', unhandled'}</span> `,
    headline.location && html`<code>${headline.location}</code> `,
    firstRelease && html`<span>first in ${shortRelease(firstRelease)}</span> `,
    html`<span>last ${timeText(lastSeen).slice(0, 16)}</span>`,
  ];
  return html`<details class="card group ${severity}" id="${id}" ${change && html`data-status="${change.status}"`}><summary>
    <span class="what"><span class="headline"><b>${name}</b> ${shorten(message, MAX_TITLE_LENGTH)}</span> <span class="meta quiet">${meta}</span></span>
    ${trendView(row.times.seriesOn(axis), axis, split?.time)} ${number(count, 'report', isEstimate)} ${number(users, 'user', isEstimate || row.suppressed > 0)}
  </summary></details>`;
}
