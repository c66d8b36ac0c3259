// Draws the bar charts of the HTML report. This file runs both in the CLI and in the browser.
import { formatNumber, pluralize } from '../numbers.js';
import type { Axis } from '../stats/time-counts.js';
import type { ReleaseMark } from './data.js';
import { type Content, html, type Markup } from './template.js';

const MAX_RELEASE_MARKS = 50;
/** Labels of releases are at least this far apart, as a percentage of the chart's width. */
const LABEL_DISTANCE = 16;
/** The maximum height of a bar, as a percentage of the chart. The space above is for the release labels. */
const BAR_HEIGHT = 82;

/** Formats a time for display, such as "2026-01-31 09:00:00". */
export function timeText(time: string | number): string {
  return (new Date(time).toJSON() ?? 'no time').slice(0, 19).replace('T', ' ');
}

/** Draws a chart with a time axis, and a dashed line for each release. */
export function chartView(series: number[], axis: Axis, releases: ReleaseMark[]): Content {
  if (series.length === 0) return false;
  const max = Math.max(1, ...series);
  const startOf = (bin: number): string => timeText(axis.start + bin * axis.width);
  const tickRange = axis.width >= 86_400_000 ? [0, 10] : [5, axis.width < 60_000 ? 19 : 16];
  const tickOf = (bin: number): string => startOf(bin).slice(...tickRange);
  const ticks =
    series.length % 2 === 0 || series.length > 8 ? [0, series.length / 2, series.length] : [0, series.length];
  // The width of a bar is limited, so that a chart with only a few bars does not stretch them into wide
  // blocks.
  const [step, width] = [100 / series.length, Math.min(80 / series.length, 3)];
  const bars = series.map((count, bin) => {
    const height = Math.max(2, Math.round((BAR_HEIGHT * count) / max));
    const title = html`<title>${startOf(bin)}: ${pluralize(count, 'report')}</title>`;
    return (
      count > 0 &&
      html`<rect x="${((bin + 0.5) * step - width / 2).toFixed(2)}%" y="${100 - height}%" width="${width.toFixed(2)}%" height="${height}%">${title}</rect>`
    );
  });
  return html`<figure>
    <figcaption class="quiet">Reports per ${durationText(axis.width)}, at most ${formatNumber(Math.max(...series))}</figcaption>
    <svg class="chart" role="img" aria-label="Reports over time">${bars}${releaseMarks(releases, axis)}</svg>
    <div class="ticks quiet">${ticks.map((bin) => html`<span>${tickOf(bin)}</span>`)}</div>
  </figure>`;
}

/**
 * Draws the small bar chart in a bug's row. A dashed line marks `splitTime`, the time that `--compare` chose.
 */
export function trendView(series: number[], axis: Axis, splitTime = Number.NaN): Markup {
  const max = Math.max(1, ...series);
  const path = series.map((count, bin) =>
    count > 0 ? `M${bin} 20v-${Math.max(1, Math.round((20 * count) / max))}h.8V20` : '',
  );
  const x = (splitTime - axis.start) / axis.width;
  const line = x >= 0 && x <= axis.length && html`<line x1="${x.toFixed(1)}" x2="${x.toFixed(1)}" y2="20"/>`;
  return html`<svg class="trend" viewBox="0 0 ${Math.max(20, series.length)} 20" preserveAspectRatio="none" aria-hidden="true"><path d="${path.join('')}"/>${line}</svg>`;
}

/** Draws a dashed line for each release. If labels would overlap, only the latest release gets one. */
function releaseMarks(releases: ReleaseMark[], { start, width, length }: Axis): Content[] {
  let lastLabel = Infinity;
  return releases
    .slice(-MAX_RELEASE_MARKS)
    .reverse()
    .map(({ name, time }) => {
      const percent = (100 * (time - start)) / (width * length);
      if (!(percent >= 0 && percent <= 100)) return false;
      const isNearEnd = percent > 100 - LABEL_DISTANCE;
      const hasLabel = lastLabel - percent >= LABEL_DISTANCE;
      if (hasLabel) lastLabel = isNearEnd ? percent - LABEL_DISTANCE : percent;
      const x = `${percent.toFixed(2)}%`;
      const label =
        hasLabel &&
        html`<text x="${x}" y="11" dx="${isNearEnd ? -4 : 4}" text-anchor="${isNearEnd ? 'end' : 'start'}">${name.length > 12 ? `${name.slice(0, 11)}…` : name}</text>`;
      return html`<g class="release"><title>Release ${name}, first reported at ${timeText(time)}</title><line x1="${x}" x2="${x}" y2="100%"/>${label}</g>`;
    });
}

function durationText(ms: number): string {
  const units = [
    ['day', 86_400_000],
    ['hour', 3_600_000],
    ['minute', 60_000],
    ['second', 1000],
  ] as const;
  const [unit, size] = units.find(([, each]) => ms >= each) ?? units[3];
  return ms === size ? unit : pluralize(ms / size, unit);
}
