// Renders the output of `errhub top --html`: a single HTML file that makes no network requests. Only
// searching and sorting need JavaScript.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { SEVERITIES } from '../../errors/context.js';
import type { FilterOptions } from '../filter.js';
import { type Group, type GroupStats, mostCommon } from '../group-stats.js';
import { formatNumber, pluralize } from '../terminal.js';
import { SCRIPT, STYLE } from './assets.js';
import { reportView, timeText, truncate } from './report-view.js';
import { type Content, html, Markup } from './template.js';

const MAX_GROUPS = 300;
/** The total number of HTML characters that the full reports on the page may use, to limit the file size. */
const REPORTS_BUDGET = 2_000_000;
const MAX_REPORT_LENGTH = 300_000;
const MOST_COMMON = 5;

const SORTS = {
  count: 'Most reports',
  users: 'Most users',
  last: 'Last seen',
  first: 'Newest',
  severity: 'Most severe',
};

export function renderPage(stats: GroupStats, all: Group[], files: string[], filters: FilterOptions): string {
  const groups = all.slice(0, MAX_GROUPS);
  const reports = reportViews(groups);
  const source = truncate(files.map((file) => basename(file)).join(', ') || 'standard input', 200);
  const policy = `default-src 'none'; img-src data:; style-src '${digest(STYLE)}'; script-src '${digest(SCRIPT)}'`;
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="${policy}">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <title>Errors in ${source}</title><link rel="icon" href="data:,"><style>${new Markup(STYLE)}</style>
    </head><body>
      <header><h1>Errors in ${source}</h1><p class="quiet">${subtitleOf(stats, filters)}</p></header>
      <main>
        <section class="card overview" aria-label="Overview">${totalsView(stats, all)}${chartView(stats)}</section>
        <div class="tools" hidden>
          <input id="search" type="search" placeholder="Search errors, routes, users and tags" aria-label="Search">
          <select id="sort" aria-label="Sort">${Object.entries(SORTS).map(([key, label]) => html`<option value="${key}">${label}</option>`)}</select>
        </div>
        <h2 id="status" class="quiet" aria-live="polite">${pluralize(groups.length, 'group')}</h2>
        <div id="groups">${groups.map((group, index) => groupView(group, stats, reports[index] ?? []))}</div>
        ${all.length > groups.length && html`<p class="quiet">Left out: ${pluralize(all.length - groups.length, 'rarer group')}.</p>`}
      </main>
      <footer class="quiet">Made by errhub. Times are in UTC.</footer>
      <script>${new Markup(SCRIPT)}</script>
    </body></html>`.source;
}

function digest(source: string): string {
  return `sha256-${createHash('sha256').update(source).digest('base64')}`;
}

/**
 * Renders up to three recent reports for each group, until `REPORTS_BUDGET` is used up. The latest report of
 * every group is rendered before the second report of any group.
 */
function reportViews(groups: Group[]): Markup[][] {
  const views = groups.map((): Markup[] => []);
  let budget = REPORTS_BUDGET;
  for (const rank of [0, 1, 2]) {
    for (const [index, { details }] of groups.entries()) {
      const report = details?.latest[rank]?.report;
      const view = report && budget > 0 && reportView(report, rank === 0);
      if (!view || view.source.length > MAX_REPORT_LENGTH) continue;
      budget -= view.source.length;
      views[index]?.push(view);
    }
  }
  return views;
}

function subtitleOf({ timeline }: GroupStats, filters: FilterOptions): string {
  const span =
    timeline.length > 0
      ? [[timeline.first, timeline.last].map((ms) => timeText(new Date(ms).toISOString())).join(' to ')]
      : [];
  const used = (['since', 'until', 'severity', 'grep'] as const).flatMap((name) =>
    filters[name] ? `${name} ${truncate(filters[name], 100)}` : [],
  );
  return [...span, ...used].join(' · ');
}

function totalsView(stats: GroupStats, groups: Group[]): Markup {
  const totals = {
    Reports: stats.count,
    Groups: groups.length,
    Users: stats.users,
    'Fatal groups': groups.filter(({ severity }) => severity === 'fatal').length,
  };
  return html`<div class="figures">${Object.entries(totals).map(([label, value]) => html`<p><b>${formatNumber(value)}</b> ${label}</p>`)}</div>`;
}

function chartView({ timeline, all }: GroupStats): Content {
  const series = timeline.seriesOf(all);
  const startOf = (bin: number): string =>
    timeText(new Date(timeline.start + bin * timeline.width).toISOString());
  const label = (bin: number): string =>
    startOf(bin).slice(5, timeline.width < 60_000 ? 19 : timeline.width < 86_400_000 ? 16 : 10);
  const ticks = [0, series.length >> 1, series.length];
  return (
    series.length > 0 &&
    html`<figure>
      <figcaption class="quiet">Reports per ${widthText(timeline.width)}, at most ${formatNumber(Math.max(...series))}</figcaption>
      ${barsView(series, 'chart', (value, bin) => `${startOf(bin)}: ${pluralize(value, 'report')}`)}
      <div class="ticks quiet">${(series.length > 2 ? ticks : [0, series.length]).map((bin) => html`<span>${label(bin)}</span>`)}</div>
    </figure>`
  );
}

function widthText(ms: number): string {
  const units = [
    ['day', 86_400_000],
    ['hour', 3_600_000],
    ['minute', 60_000],
    ['second', 1000],
  ] as const;
  const [unit, size] = units.find(([, size]) => ms >= size) ?? units[3];
  return ms === size ? unit : pluralize(ms / size, unit);
}

function barsView(series: number[], kind: string, describe?: (value: number, bin: number) => string): Markup {
  const max = Math.max(1, ...series);
  // Limit the bar width, so that a chart with only a few bars does not stretch them into wide blocks.
  const width = Math.min(0.8, series.length / 30);
  const bars = series.map((value, bin) => {
    const height = Math.max(3, Math.round((100 * value) / max));
    const x = (bin + (1 - width) / 2).toFixed(2);
    return (
      value > 0 &&
      html`<rect x="${x}" y="${100 - height}" width="${width.toFixed(2)}" height="${height}">${describe && html`<title>${describe(value, bin)}</title>`}</rect>`
    );
  });
  const role = describe ? html`role="img" aria-label="Reports over time"` : html`aria-hidden="true"`;
  return html`<svg class="${kind}" viewBox="0 0 ${Math.max(1, series.length)} 100" preserveAspectRatio="none" ${role}>${bars}</svg>`;
}

function groupView(group: Group, { timeline }: GroupStats, reports: Markup[]): Markup {
  const { id, name, message, location, severity, unhandled, users, firstSeen, lastSeen, details } = group;
  const [first, last] = [firstSeen, lastSeen].map((time) => Date.parse(time) || 0);
  return html`<details class="card group ${severity}" id="${id}" data-count="${group.count}" data-users="${users}"
      data-first="${first}" data-last="${last}" data-severity="${-SEVERITIES.indexOf(severity)}">
    <summary>
      <span class="what">
        <span class="headline"><b>${name}</b> ${message}</span>
        <span class="meta quiet"><span class="level">${severity}${unhandled && ', unhandled'}</span>
          ${location && html`<code>${location}</code>`} <span>last ${timeText(lastSeen).slice(0, 16)}</span></span>
      </span>
      ${barsView(timeline.seriesOf(group.counts), 'trend')}
      <span class="number"><b>${formatNumber(group.count)}</b> ${group.count === 1 ? 'report' : 'reports'}</span>
      <span class="number"><b>${formatNumber(users)}</b> ${users === 1 ? 'user' : 'users'}</span>
    </summary>
    <div class="body">
      <p class="quiet">Group <code>${id}</code> · first seen ${timeText(firstSeen)} · last seen ${timeText(lastSeen)}</p>
      <div class="commonest">${details && [mostCommonView('Routes', details.routes, group), mostCommonView('Users', details.users, group), mostCommonView('Tags', details.tags, group)]}</div>
      <h3>Latest reports</h3>
      ${reports.length > 0 ? reports : html`<p class="quiet">This page has no room for them. Run <code>errhub show ${id}</code> on the log.</p>`}
    </div>
  </details>`;
}

function mostCommonView(title: string, counts: Map<string, number>, group: Group): Content {
  const rows = mostCommon(counts)
    .slice(0, MOST_COMMON)
    .map(
      ([value, times]) =>
        html`<li><span>${truncate(value, 100)}</span> <span class="quiet">${formatNumber(times)}</span><progress max="${group.count}" value="${times}" aria-hidden="true"></progress></li>`,
    );
  return rows.length > 0 && html`<section><h3>${title}</h3><ol>${rows}</ol></section>`;
}
