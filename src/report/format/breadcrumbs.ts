import type { Report } from '../report.js';
import type { Palette } from './palette.js';
import { escapeText, valueLines } from './text.js';

/** More would push the error itself off the screen. */
const MAX_SHOWN = 10;

/** The latest breadcrumbs, a line each, with how long before the error they were noted. */
export function breadcrumbLines({ breadcrumbs = [], time }: Report, { dim }: Palette): string[] {
  if (breadcrumbs.length === 0) return [];
  const lines = breadcrumbs.slice(-MAX_SHOWN).map((breadcrumb) => {
    const seconds = Math.max(0, Date.parse(time) - Date.parse(breadcrumb.time)) / 1000;
    // A request's message has its method and URL already.
    const fields = Object.entries(breadcrumb.data ?? {})
      .filter(([key]) => breadcrumb.type !== 'http' || (key !== 'method' && key !== 'url'))
      .map(
        ([key, value]) =>
          ` ${dim(`${escapeText(key)}:`)} ${valueLines(value)
            .map((line) => line.trim())
            .join(' ')}`,
      );
    return `${dim(`-${seconds.toFixed(3)} s`.padStart(11))}  ${escapeText(breadcrumb.message)} ${fields.join('')}`.trimEnd();
  });
  const earlier = breadcrumbs.length - lines.length;
  return ['', dim(earlier > 0 ? `Before it (and ${earlier} earlier):` : 'Before it:'), ...lines];
}
