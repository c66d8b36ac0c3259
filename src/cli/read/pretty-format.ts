// Parses the human-readable output of `formatReport` back into reports. Some information is lost: most values
// are recovered only as the strings that were printed, and collapsed stack frames are missing.
import { stripVTControlCharacters } from 'node:util';
import type { JsonObject } from '../../data/snapshot.js';
import type { Severity } from '../../errors/context.js';
import { safeSet } from '../../internal/safe-access.js';
import type { ErrorNode, Report } from '../../report/report.js';
import type { ReportSink } from './json.js';
import { timeOf } from './records.js';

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

/** Finds human-readable reports in a log. Call `push` with each line of the log, and `end` after the last. */
export class PrettyFormatReader {
  readonly #sink: ReportSink;
  #headline: RegExpExecArray | undefined;
  #lines: string[] = [];

  constructor(sink: ReportSink) {
    this.#sink = sink;
  }

  push(text: string): void {
    if (!this.#headline && !HINT.test(text)) return;
    const line = text.includes('\x1b') ? stripVTControlCharacters(text) : text;
    // If the first line of the report has a prefix, such as a timestamp, the following lines are assumed to
    // have a prefix of the same width. Remove that prefix.
    const rest = line.slice(this.#headline?.index);
    if (this.#headline && (rest.startsWith('  ') || rest.trim() === '') && this.#lines.length < MAX_LINES) {
      this.#lines.push(rest.slice(2));
      return;
    }
    this.end();
    this.#headline = HEADLINE.exec(line) ?? undefined;
  }

  end(): void {
    const report = this.#headline && parse(this.#headline, this.#lines);
    if (report) this.#sink.found(report, this.#lines.join().length);
    this.#headline = undefined;
    this.#lines = [];
  }
}

function parse(
  [, label = '', unhandled, name = '', message = '']: RegExpExecArray,
  lines: string[],
): Report | undefined {
  const idLine = lines.findIndex((line) => line.startsWith('$id:'));
  const [, id, time] = /^\$id: +([\da-f]{32}) at (\S+)/.exec(lines[idLine] ?? '') ?? [];
  if (!id) return undefined;
  const { $group, $user, $tags, $route, $request, $trace, $fingerprint, ...context } = parseFields(
    lines.slice(0, idLine),
  );
  const [method, url] = typeof $request === 'string' ? $request.split(' ') : [];
  return {
    id,
    time: timeOf(time) ?? '',
    severity: label.toLowerCase() as Severity,
    unhandled: unhandled !== undefined,
    ...(typeof $group === 'string' && { group: $group }),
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
    if (title)
      nodes.push({
        name: name ?? 'Error',
        message: unescaped(message),
        ...(!name && { wrapper: true }),
        ...(code && { code }),
      });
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
