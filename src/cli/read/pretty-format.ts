// Parses the human-readable output of `formatReport` back into reports. Some information is lost: most values
// are recovered only as the strings that were printed, and collapsed stack frames are missing.
import { stripVTControlCharacters } from 'node:util';
import type { JsonObject } from '../../data/snapshot.js';
import type { Severity } from '../../errors/context.js';
import { safeSet } from '../../internal/safe-access.js';
import { type ErrorNode, GROUP_VERSION, type Report } from '../../report/report.js';
import { type LogMetadata, timeOf } from './fields.js';
import type { ReportSink } from './json.js';

/**
 * Matches a severity label. This cheap test skips most log lines before the slower `HEADLINE` pattern runs.
 */
const HINT = /FATAL|ERROR|WARNING|INFO|DEBUG/;
/** Matches the first line of a formatted report, such as `FATAL (unhandled) TypeError: x is undefined`. */
const HEADLINE = /(?<![^\s|\]])(FATAL|ERROR|WARNING|INFO|DEBUG)( \(unhandled\))? ([^:]+)(?:: (.*))?$/;
/** Matches a `key: value` line of a formatted report, such as `orderId: 42`. */
const FIELD = /^(\S.*?): +(.*)$/;
/** Matches the title of one error in the cause chain, such as `● caused by Error: no such file [ENOENT]`. */
const TITLE = /^● (?:caused by )?(?:([A-Z][\w$.]*)(?:: |$))?(.*?)(?: \[(\S+)\])?$/;
const MAX_LINES = 5000;
const MAX_LINE_LENGTH = 10_000;

/** Finds human-readable reports in a log. Call `push` with each line of the log, and `end` after the last. */
export class PrettyFormatReader {
  readonly #sink: ReportSink;
  readonly #onOtherLine: (line: string, metadata: LogMetadata) => void;
  #headline: RegExpExecArray | undefined;
  /** The lines since the headline, which may or may not turn out to be a report. */
  #lines: [line: string, metadata: LogMetadata][] = [];

  /** `onOtherLine` is called with each line that is not part of a report, without its colours. */
  constructor(sink: ReportSink, onOtherLine: (line: string, metadata: LogMetadata) => void) {
    this.#sink = sink;
    this.#onOtherLine = onOtherLine;
  }

  push(text: string, metadata: LogMetadata): void {
    const line = text.includes('\x1b') ? stripVTControlCharacters(text) : text;
    // If the first line of the report has a prefix, such as a timestamp, the following lines are assumed to
    // have a prefix of the same width.
    const rest = this.#headline && line.slice(this.#headline.index);
    const isIndented = rest !== undefined && (rest.startsWith('  ') || rest.trim() === '');
    if (!isIndented || this.#lines.length >= MAX_LINES) {
      this.end();
      this.#headline = (HINT.test(line) && HEADLINE.exec(line)) || undefined;
    }
    if (this.#headline) this.#lines.push([line.slice(0, MAX_LINE_LENGTH), metadata]);
    else this.#onOtherLine(line, metadata);
  }

  end(): void {
    const [headline, lines] = [this.#headline, this.#lines];
    if (!headline) return;
    this.#headline = undefined;
    this.#lines = [];
    const body = lines.slice(1).map(([line]) => line.slice(headline.index + 2));
    const report = parse(headline, body);
    if (report) this.#sink.found(report, body.join().length);
    else for (const line of lines) this.#onOtherLine(...line);
  }
}

function parse(
  [, label = '', unhandled, name = '', message = '']: RegExpExecArray,
  lines: string[],
): Report | undefined {
  const idLine = lines.findIndex((line) => line.startsWith('$id:'));
  const [, id, time] = /^\$id: +([\da-f]{32}) at (\S+)/.exec(lines[idLine] ?? '') ?? [];
  if (!id) return undefined;
  const { $group, $release, $user, $tags, $route, $request, $trace, $fingerprint, ...context } = parseFields(
    lines.slice(0, idLine),
  );
  const [method, url] = typeof $request === 'string' ? $request.split(' ') : [];
  return {
    id,
    time: timeOf(time) ?? '',
    severity: label.toLowerCase() as Severity,
    unhandled: unhandled !== undefined,
    ...(typeof $group === 'string' && { group: $group }),
    // The grouping algorithm's version is not printed. A release is printed only by errhub 0.4.0 and later,
    // which use version 2.
    ...(typeof $release === 'string' && { release: $release, groupVersion: GROUP_VERSION }),
    name,
    message: unescaped(message),
    context,
    error: parseChain(lines.slice(idLine + 1), { name, message: unescaped(message) }),
    ...($user && { user: parseInlineObject($user) }),
    ...($tags && { tags: parseInlineObject($tags) }),
    ...(($request || $route) && { request: { method, url, route: $route?.toString() } }),
    ...(typeof $trace === 'string' && { trace: { traceId: $trace } }),
    ...($fingerprint && {
      fingerprint: Array.from(String($fingerprint).matchAll(/"((?:[^"\\]|\\.)*)"/g), ([, part = '']) => part),
    }),
  };
}

/** Parses `key: value` lines into an object. A value that spans several lines is joined into one line. */
function parseFields(lines: string[]): JsonObject {
  const fields: JsonObject = {};
  let key = '';
  for (const line of lines) {
    const [, name, value = ''] = FIELD.exec(line) ?? [];
    if (name) key = name;
    if (name)
      safeSet(fields, key, /^\d{1,15}$/.test(value) && key[0] !== '$' ? Number(value) : unescaped(value));
    else if (key) safeSet(fields, key, `${fields[key]} ${line.trim()}`);
  }
  return fields;
}

/** Parses a printed object, such as `{ id: 7, name: "Ann" }`, into an object with string values. */
function parseInlineObject(formatted: unknown): Record<string, string> {
  const pairs = String(formatted).matchAll(/([^\s{,:]{1,256}): (?:"((?:[^"\\]|\\.)*)"|([\d.-]+))/g);
  return Object.fromEntries(Array.from(pairs, ([, key, text, number]) => [key, text ?? number]));
}

/**
 * Parses the cause chain of a formatted report. If the report lists no chain, `fallback` is returned with the
 * stack frames and error code added. The errors inside an `AggregateError` and the breadcrumbs are not
 * parsed.
 */
function parseChain(lines: string[], fallback: ErrorNode): ErrorNode {
  const nodes: ErrorNode[] = [];
  for (const line of lines) {
    if (/^(?:│ | {2})?[├└]─|^Before it/.test(line)) break;
    const [title, name, message = '', code] = TITLE.exec(line) ?? [];
    const kind = name ? { name } : { name: 'Error', wrapper: true as const };
    if (title) nodes.push({ ...kind, message: unescaped(message), ...(code && { code }) });
    const node = nodes.at(-1) ?? fallback;
    const [, frame] = /^(?:│ | {2})?[› ] (at .*)/.exec(line) ?? [];
    if (frame) node.stack = `${node.stack ?? node.name}\n    ${frame}`;
    if (node === fallback && line.startsWith('code:')) node.code = line.slice(5).trim();
  }
  return nodes.length === 0 ? fallback : nodes.reduceRight((cause, node) => ({ ...node, cause }));
}

/** Turns each printed `\n` back into a line break, except inside a Windows path such as `C:\new`. */
function unescaped(text: string): string {
  return text.replace(/(?<![A-Z]:\S{0,200})\\n/g, '\n');
}
