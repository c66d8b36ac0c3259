// Finds the errors in a log that errhub did not write, and makes sure that each one counts once. Programs often log
// an error twice: for example with pino, and again when it crashes the process or errhub reports it.
import { isObject, safeCall } from '../../../internal/safe-access.js';
import type { ErrorNode, Report } from '../../../report/report.js';
import { type Fields, isRecord, type LogMetadata, metadataOf, timeIn } from '../fields.js';
import { parseLoggerRecord } from './logger-record.js';
import { type PlainError, toPlainReport } from './plain-error.js';
import { PrintedErrorReader } from './printed-reader.js';

export interface PlainSink {
  /** Receives an error. Building its report is slow, so the caller does that only if it needs the report. */
  plain(build: () => Report): void;
  /** Receives a line that seems to be about an error, but is in a format that cannot be read. */
  unrecognized(line: string): void;
}

/** An error that was seen recently. `plain` is absent if errhub reported it. */
interface Sighting {
  error: ErrorNode;
  time: string | undefined;
  ways: string[];
  plain?: PlainError | undefined;
  position?: string;
  key?: string | undefined;
}

/** Two records are of the same error only if they are at most this many errors, and milliseconds, apart. */
const WINDOW = 32;
const MAX_DISTANCE_MS = 5000;
/** Matches a JSON line that may be an error record. Other lines are not parsed, which saves time. */
const JSON_HINT = /stack|\bat |rror|ERROR|fatal|FATAL|"level": ?[56]0/;
/** The keys under which a log platform's export has the application's own line. */
const TEXT_KEYS = ['message', 'textPayload', 'log', 'line'];
const MAX_DEPTH = 5;

export class PlainErrorReader {
  readonly #name: string;
  readonly #sink: PlainSink;
  readonly #printed: PrintedErrorReader;
  readonly #recent: Sighting[] = [];
  #plainCount = 0;
  #serial = 0;

  constructor(name: string, sink: PlainSink) {
    this.#name = name;
    this.#sink = sink;
    this.#printed = new PrintedErrorReader({
      error: (error) => this.#add(error),
      unrecognized: sink.unrecognized,
    });
  }

  pushLine(line: string, metadata: LogMetadata, depth = 0): void {
    const start = line.endsWith('}') || line.endsWith('}]') ? line.search(/\[?\{"/) : -1;
    if (start === 0 && !JSON_HINT.test(line)) return;
    const value = start === -1 ? undefined : safeCall(() => JSON.parse(line.slice(start)));
    const time = metadata.time ?? (start > 0 ? timeIn(line.slice(0, start)) : undefined);
    // A line such as `Error: bad response {"status":500}` is the header of a printed error, and not a record.
    if (value !== undefined && this.pushValue(value, { time }, depth)) return;
    if (start !== 0 || value === undefined) this.#printed.push(line, metadata);
    else if (/"(?:error|fatal)"|"(?:exception|stack_?trace)":/i.test(line)) this.#sink.unrecognized(line);
  }

  /** Searches a parsed JSON value. Returns whether it had an error record or a line of the application. */
  pushValue(value: unknown, outer: LogMetadata, depth = 0): boolean {
    if (!isObject(value) || depth > MAX_DEPTH) return false;
    const fields = value as Fields;
    const metadata = metadataOf(fields, outer);
    const isExport = 'jsonPayload' in fields || 'textPayload' in fields;
    const error = isRecord(value) && !isExport ? parseLoggerRecord(fields, outer) : undefined;
    if (error) this.#add(error);
    if (error || 'level' in fields) return true;
    const text = TEXT_KEYS.map((key) => fields[key]).find((each) => typeof each === 'string');
    for (const line of text?.trimEnd().split('\n') ?? []) this.pushLine(line, metadata, depth + 1);
    const nested =
      text === undefined
        ? Object.values(fields).filter((item) => this.pushValue(item, metadata, depth + 1))
        : [];
    return nested.length > 0 || (text !== undefined && metadata.time !== undefined);
  }

  /** Call this with each of errhub's own reports, so that another record of the same error is not counted. */
  noteReport({ error, time }: Report): void {
    this.#printed.end();
    const sighting = { error, time, ways: ['errhub'] };
    const earlier = this.#plainCount > 0 ? this.#sameError(sighting) : undefined;
    if (!earlier) return void this.#remember(sighting);
    earlier.ways.push('errhub');
    if (earlier.plain) this.#plainCount--;
    earlier.plain = undefined;
  }

  end(): void {
    this.#printed.end();
    for (const sighting of this.#recent.splice(0)) this.#emit(sighting);
  }

  #add(plain: PlainError): void {
    const { error, time, way, severity } = plain;
    const sighting = { error, time, ways: [way], plain, position: `${this.#name} ${this.#serial++}` };
    const earlier = this.#sameError(sighting);
    earlier?.ways.push(way);
    if (!earlier) {
      this.#plainCount++;
      this.#remember(sighting);
    } else if (earlier.plain) {
      // A logger's record has more context than printed text, but may lack the stack. A crash makes the error fatal.
      const both = [earlier.plain, plain];
      const real =
        both.find((each) => each.error.stack && !each.isPlaceholder) ??
        both.find((each) => !each.isPlaceholder) ??
        plain;
      const { context, time = real.time } = real.context ? real : (both.find((each) => each.context) ?? real);
      const isFatal = severity === 'fatal' || earlier.plain.severity === 'fatal';
      earlier.plain = { ...real, context, time, severity: isFatal ? 'fatal' : real.severity };
      earlier.key = keyOf({ ...earlier, error: real.error, key: undefined });
    }
  }

  /** Finds a recent sighting of the same error that has not been logged in this way yet. */
  #sameError(sighting: Sighting): Sighting | undefined {
    const [way = ''] = sighting.ways;
    return this.#recent.findLast(
      (earlier) =>
        !earlier.ways.includes(way) &&
        !earlier.ways.includes('crash') &&
        (keyOf(earlier) === keyOf(sighting) ||
          standsFor(earlier, sighting) ||
          standsFor(sighting, earlier)) &&
        !(Math.abs(Date.parse(earlier.time ?? '') - Date.parse(sighting.time ?? '')) > MAX_DISTANCE_MS) &&
        (!earlier.plain || !sighting.plain || isSameOccurrence(earlier.plain, sighting.plain)),
    );
  }

  #remember(sighting: Sighting): void {
    if (this.#recent.push(sighting) > WINDOW) this.#emit(this.#recent.shift() as Sighting);
  }

  #emit({ plain, position = '' }: Sighting): void {
    if (!plain) return;
    this.#plainCount--;
    this.#sink.plain(() => toPlainReport(plain, position));
  }
}

/** Returns the position of the top stack frame. Unlike the message, redaction does not change it. */
function keyOf(sighting: Sighting): string {
  const { stack = '', message } = sighting.error;
  sighting.key ??= /\n\s+at .*?([^\\/(]+:\d+:\d+)/.exec(stack)?.[1] ?? message;
  return sighting.key;
}

/** Returns whether a record without a real stack is about `error`. By default, winston logs only the message. */
function standsFor({ error: logged, plain }: Sighting, { error }: Sighting): boolean {
  if (plain?.isPlaceholder) return true;
  return (
    !logged.stack &&
    error.stack !== undefined &&
    error.message !== '' &&
    logged.message.endsWith(error.message)
  );
}

function isSameOccurrence(a: PlainError, b: PlainError): boolean {
  const isOtherRequest =
    a.requestId !== undefined && b.requestId !== undefined && a.requestId !== b.requestId;
  return (
    !isOtherRequest &&
    (a.isPlaceholder ||
      b.isPlaceholder ||
      !a.error.stack ||
      !b.error.stack ||
      a.error.message === b.error.message)
  );
}
