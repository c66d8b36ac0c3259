// Formats a report as human-readable text, for a terminal or a log file.

import type { Json } from '../data/snapshot.js';
import { joinMessages } from '../errors/describe.js';
import { shortPath } from '../internal/files.js';
import { isError, isObject } from '../internal/safe-access.js';
import { REDACTED } from '../internal/truncate.js';
import type { ErrorNode, Report } from './report.js';
import { framesOf, type ReportFrame, sourceOf } from './source.js';
import { isHttpKey } from './summarize-props.js';
import { COLORS, escapeText, type Palette, PLAIN, valueLines } from './terminal-text.js';

/** Options for {@link formatReport}. */
export interface FormatOptions {
  /** Whether to colour the text with ANSI escape codes. Default: `false`. */
  color?: boolean | undefined;
  /** Whether to print stack frames. Set this to `false` for shorter output. Default: `true`. */
  stack?: boolean | undefined;
  /**
   * Whether to print the source line where each error was created. The line is read from disk. Default: the
   * value of `color`.
   */
  source?: boolean | undefined;
}

interface Style {
  palette: Palette;
  stack: boolean;
  /** Returns the lines of source code to print below the application's top frame. */
  sourceAt(frame: ReportFrame): string[];
}

const MAX_KEY_WIDTH = 20;
/**
 * The maximum number of lines to print for an HTTP request, response or body that is attached to an error.
 * Without a limit, a large body would push the error message off the screen.
 */
const MAX_HTTP_LINES = 10;

/**
 * Formats a report as human-readable text. The text has a headline, the context, each cause and aggregated
 * error with its stack frames, and the last ten breadcrumbs. Control characters in the report are escaped.
 *
 * @param report - The report to format, for example from `toReport`.
 * @param options - Controls colours, stack frames and source lines.
 * @returns The text, without a trailing newline.
 *
 * @example
 * console.error(formatReport(toReport(error), { color: true }));
 */
export function formatReport(report: Report, options: FormatOptions = {}): string {
  if (isError(report)) throw new TypeError('formatReport: this is an error. Pass toReport(error) instead');
  const { color = false, stack = true, source = color } = options;
  const palette = color ? COLORS : PLAIN;
  const sourceAt = (frame: ReportFrame): string[] => (source ? sourceLines(frame, palette) : []);
  return format(report, fieldsOf(report), MAX_PRINTED_BREADCRUMBS, { palette, stack, sourceAt });
}

/**
 * Formats everything in a report that was read from a log, including its headers and all breadcrumbs. The
 * line of source code that failed is taken from the report and not from disk, because a log is untrusted
 * input and must not make errhub read the files it names.
 */
export function formatStoredReport(report: Report, palette: Palette): string {
  const { source, request } = report;
  let unprinted = source;
  function sourceAt({ file, line }: ReportFrame): string[] {
    if (file !== unprinted?.file || line !== unprinted.line) return [];
    const { text } = unprinted;
    unprinted = undefined;
    return [palette.dim(`    ${line} │ `) + escapeText(text)];
  }
  const fields = fieldsOf(report);
  if (request?.headers) fields.splice(-2, 0, ['$headers', request.headers]);
  const text = format(report, fields, Infinity, { palette, stack: true, sourceAt });
  return unprinted
    ? `${text}\n\n  ${escapeText(`${unprinted.file}:${unprinted.line} │ ${unprinted.text}`)}`
    : text;
}

function format(report: Report, fields: [string, Json][], maxBreadcrumbs: number, style: Style): string {
  const { error } = report;
  // An error without a cause gets no title line, because the headline already shows its name and message. The
  // headline does not show the error's code, so the code is printed with the properties.
  const props = error.code === undefined ? error.props : { code: error.code, ...error.props };
  const tree = error.cause ? chainLines(error, [], style) : bodyLines({ ...error, props }, [], style);
  const body = [
    ...fieldLines(fields, style),
    ...(style.stack && tree.length > 0 ? [''] : []),
    ...tree,
    ...breadcrumbLines(report, maxBreadcrumbs, style.palette),
  ];
  return [headline(report, style.palette), ...body.map((line) => line && `  ${line}`)].join('\n');
}

function headline({ severity, unhandled, name, message }: Report, palette: Palette): string {
  const { bold, red, yellow, cyan } = palette;
  const paint = { fatal: red, error: red, warning: yellow, info: cyan, debug: cyan }[severity];
  const label = `${severity.toUpperCase()}${unhandled ? ' (unhandled)' : ''}`;
  return `${paint(bold(label))} ${bold(escapeText(joinMessages(name, message)))}`;
}

function fieldsOf(report: Report): [string, Json][] {
  const { id, time, context, user, tags, request, trace, fingerprint, group } = report;
  const fields: [string, Json | undefined][] = [
    ...Object.entries(context),
    ['$user', user],
    ['$tags', tags],
    ['$request', [request?.method, request?.url].filter(Boolean).join(' ') || undefined],
    ['$route', request?.route],
    ['$trace', trace?.traceId],
    ['$fingerprint', fingerprint],
    ['$release', report.release],
    ['$group', group],
    ['$id', `${id} at ${time}`],
  ];
  return fields.filter((field): field is [string, Json] => field[1] !== undefined);
}

function fieldLines(fields: [string, Json][], style: Style, isProps = false): string[] {
  const { dim } = style.palette;
  const width = Math.min(MAX_KEY_WIDTH, Math.max(0, ...fields.map(([key]) => key.length)));
  return fields.flatMap(([key, value]) => {
    const maxLines = isProps && isHttpKey(key) ? MAX_HTTP_LINES : Infinity;
    const [first, ...rest] = valueLines(value, maxLines, (inner) => nestedErrorLines(inner, style));
    return [`${dim(`${escapeText(key)}:`.padEnd(width + 1))} ${first}`, ...rest];
  });
}

/**
 * Formats an error that is stored in a property or in the context. A vertical bar in front of its lines shows
 * that they belong to that value. Returns `undefined` if the value is not an error.
 */
function nestedErrorLines(value: object, style: Style): string[] | undefined {
  if (!('stack' in value) || !isErrorNode(value)) return undefined;
  const [, ...body] = chainLines(value, [], style);
  return [title(value, style.palette), ...body.map((line) => `  ${style.palette.dim('┆')} ${line}`)];
}

const NODE_FIELDS: Record<string, (value: unknown) => boolean> = {
  name: (value) => typeof value === 'string',
  message: (value) => typeof value === 'string',
  stack: (value) => typeof value === 'string',
  wrapper: (value) => value === true,
  code: (value) => !isObject(value),
  props: isObject,
  cause: isErrorNode,
  errors: (value) => Array.isArray(value) && value.every(isErrorNode),
};

/**
 * Returns `true` if a value has the fields of an {@link ErrorNode} and no others. An object with more fields
 * is printed as normal data, because the error format would omit those fields.
 */
function isErrorNode(value: unknown): value is ErrorNode {
  if (!isObject(value) || !('name' in value && 'message' in value)) return false;
  return Object.entries(value).every(
    ([key, field]) => Object.hasOwn(NODE_FIELDS, key) && NODE_FIELDS[key]?.(field),
  );
}

/**
 * Formats an error and its causes. All causes have the same indentation, so that a long cause chain still
 * fits the width of the screen. `above` holds the stack frames that outer errors have already printed.
 */
function chainLines(outermost: ErrorNode, above: ReportFrame[], style: Style): string[] {
  const { dim } = style.palette;
  const lines: string[] = [];
  let printed = above;
  for (let node: ErrorNode | undefined = outermost; node; node = node.cause) {
    const gutter = node.cause ? `${dim('│')} ` : '  ';
    lines.push(`● ${node === outermost ? '' : dim('caused by ')}${title(node, style.palette)}`);
    for (const line of bodyLines(node, printed, style)) lines.push(gutter + line);
    printed = [...printed, ...framesOf(node)];
  }
  return lines;
}

function title({ name, message, code, wrapper }: ErrorNode, { bold, red, yellow }: Palette): string {
  if (wrapper) return bold(escapeText(message || 'passed on'));
  const text = joinMessages(red(escapeText(name)), escapeText(message));
  return code === undefined ? bold(text) : `${bold(text)} ${yellow(`[${escapeText(String(code))}]`)}`;
}

function bodyLines(node: ErrorNode, above: ReportFrame[], style: Style): string[] {
  const frames = framesOf(node);
  const members = node.errors ?? [];
  return [
    ...fieldLines(Object.entries(node.props ?? {}), style, true),
    ...(style.stack ? frameLines(frames, above, style) : []),
    ...members.flatMap((member, index) => {
      const [branch, gutter] = index < members.length - 1 ? ['├─', '│ '] : ['└─', '  '];
      const lines = chainLines(member, [...above, ...frames], style);
      return lines.map((line, row) => style.palette.dim(row === 0 ? branch : gutter) + line);
    }),
  ];
}

/**
 * Formats an error's stack frames. Frames at the end that an outer error has already printed (`above`) are
 * replaced by one line, "… 5 more frames, as above". The first frame is always printed, because it shows
 * where the error was created.
 */
function frameLines(frames: ReportFrame[], above: ReportFrame[], { palette, sourceAt }: Style): string[] {
  const known = new Set(above.map(frameKey));
  let end = frames.length;
  while (end > 1 && known.has(frameKey(frames[end - 1] as ReportFrame))) end--;
  if (frames.length - end === 1) end++;

  const origin = frames.find((frame) => frame.inApp);
  const lines = frames
    .slice(0, end)
    .flatMap((frame) => [frameLine(frame, palette), ...(frame === origin ? sourceAt(frame) : [])]);
  if (end < frames.length) lines.push(palette.dim(`  … ${frames.length - end} more frames, as above`));
  return lines;
}

function frameKey({ file, line, column }: ReportFrame): string {
  return `${file}:${line}:${column}`;
}

function frameLine(frame: ReportFrame, { bold, cyan, dim }: Palette): string {
  const position = [frame.line, frame.column].filter((number) => number > 0);
  const location = escapeText([shortPath(frame.file), ...position].join(':'));
  const name = frame.function && escapeText(frame.function);
  if (!frame.inApp) return dim(name ? `  at ${name} (${location})` : `  at ${location}`);
  return name ? `› at ${bold(name)} (${cyan(location)})` : `› at ${cyan(location)}`;
}

function sourceLines(frame: ReportFrame, { dim, red }: Palette): string[] {
  const line = sourceOf(frame)?.line.replaceAll('\t', ' ');
  if (!line?.trim()) return [];
  const code = line.trimStart();
  const offset = frame.column - 1 - (line.length - code.length);
  const number = `    ${frame.line} │ `;
  const lines = [dim(number) + escapeText(code)];
  // The `^` marker is only printed if nothing before it on the line was redacted. Redaction changes the
  // length of the text, so the marker would point to the wrong column.
  const isExact =
    offset >= 0 && offset < code.length && !code.slice(0, offset + REDACTED.length).includes(REDACTED);
  if (isExact) lines.push(' '.repeat(number.length + offset) + red('^'));
  return lines;
}

/** How many breadcrumbs are printed. A longer list would push the error message off the screen. */
const MAX_PRINTED_BREADCRUMBS = 10;

/** Formats the most recent breadcrumbs, one per line, each with the number of seconds before the error. */
function breadcrumbLines({ breadcrumbs = [], time }: Report, max: number, { dim }: Palette): string[] {
  if (breadcrumbs.length === 0) return [];
  const lines = breadcrumbs.slice(-max).map((breadcrumb) => {
    const seconds = Math.max(0, Date.parse(time) - Date.parse(breadcrumb.time)) / 1000;
    // The message of an HTTP breadcrumb already contains the method and URL, so they are not repeated.
    const fields = Object.entries(breadcrumb.data ?? {})
      .filter(([key]) => breadcrumb.type !== 'http' || (key !== 'method' && key !== 'url'))
      .map(([key, value]) => ` ${dim(`${escapeText(key)}:`)} ${onOneLine(value)}`);
    return `${dim(`-${seconds.toFixed(3)} s`.padStart(11))}  ${escapeText(breadcrumb.message)} ${fields.join('')}`.trimEnd();
  });
  const earlier = breadcrumbs.length - lines.length;
  return ['', dim(earlier > 0 ? `Before it (and ${earlier} earlier):` : 'Before it:'), ...lines];
}

function onOneLine(value: Json): string {
  return valueLines(value).join('\n').replace(/\n */g, ' ');
}
