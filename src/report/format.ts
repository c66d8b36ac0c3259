// A report as text for people.

import type { Json } from '../data/snapshot.js';
import { joinMessages } from '../errors/describe.js';
import { shortPath } from '../internal/files.js';
import { isObject } from '../internal/safe-access.js';
import { REDACTED } from '../internal/truncate.js';
import type { ErrorNode, Report } from './report.js';
import { framesOf, type ReportFrame, sourceOf } from './source.js';
import { isHttpKey } from './summarize-props.js';
import { COLORS, escapeText, type Palette, PLAIN, valueLines } from './terminal-text.js';

/** Options of {@link formatReport}. */
export interface FormatOptions {
  /** Use ANSI colours. Default: `false`. */
  color?: boolean | undefined;
  /** `false` gives the short form, without frames. */
  stack?: boolean | undefined;
  /** Show the failing source lines, which are read from disk. Default: the same as `color`. */
  source?: boolean | undefined;
}

interface Style {
  palette: Palette;
  stack: boolean;
  source: boolean;
}

const MAX_KEY_WIDTH = 20;
/** A large body must not push the error itself off the screen. */
const MAX_HTTP_LINES = 10;

/**
 * A report as text for people: the headline, the context, then each cause and member with its frames.
 *
 * @example
 * console.error(formatReport(toReport(error), { color: true }));
 */
export function formatReport(report: Report, options: FormatOptions = {}): string {
  const { color = false, stack = true, source = color } = options;
  const style = { palette: color ? COLORS : PLAIN, stack, source };
  const { error } = report;
  // The headline has said all that a lone error's title would, except its code.
  const props = error.code === undefined ? error.props : { code: error.code, ...error.props };
  const tree = error.cause ? chainLines(error, [], style) : bodyLines({ ...error, props }, [], style);
  const body = [
    ...fieldLines(fieldsOf(report), style),
    ...(stack && tree.length > 0 ? [''] : []),
    ...tree,
    ...breadcrumbLines(report, style.palette),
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

/** Prints an error that is stored in a property or in the context. The bar marks its lines as part of that value. */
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

/** Whether a value has the fields of an error and no others, so that printing it as an error leaves nothing out. */
function isErrorNode(value: unknown): value is ErrorNode {
  if (!isObject(value) || !('name' in value && 'message' in value)) return false;
  return Object.entries(value).every(
    ([key, field]) => Object.hasOwn(NODE_FIELDS, key) && NODE_FIELDS[key]?.(field),
  );
}

/** Causes stay in one column, so that a long chain does not drift off the screen. */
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

/** The frames that `above` has shown already are folded, but the first one, the error's own, never is. */
function frameLines(frames: ReportFrame[], above: ReportFrame[], { palette, source }: Style): string[] {
  const known = new Set(above.map(frameKey));
  let end = frames.length;
  while (end > 1 && known.has(frameKey(frames[end - 1] as ReportFrame))) end--;
  if (frames.length - end === 1) end++;

  const origin = source ? frames.find((frame) => frame.inApp) : undefined;
  const lines = frames
    .slice(0, end)
    .flatMap((frame) => [
      frameLine(frame, palette),
      ...(frame === origin ? sourceLines(frame, palette) : []),
    ]);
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
  // Redaction moves what follows it, and a mark in the wrong place is worse than none.
  const isExact =
    offset >= 0 && offset < code.length && !code.slice(0, offset + REDACTED.length).includes(REDACTED);
  if (isExact) lines.push(' '.repeat(number.length + offset) + red('^'));
  return lines;
}

/** More would push the error itself off the screen. */
const MAX_PRINTED_BREADCRUMBS = 10;

/** The latest breadcrumbs, a line each, with how long before the error they were noted. */
function breadcrumbLines({ breadcrumbs = [], time }: Report, { dim }: Palette): string[] {
  if (breadcrumbs.length === 0) return [];
  const lines = breadcrumbs.slice(-MAX_PRINTED_BREADCRUMBS).map((breadcrumb) => {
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
