// Finds the errors in a log that errhub did not write, and makes sure that each one counts once. Programs
// often log an error twice: for example with pino, and again when it crashes the process or errhub reports
// it.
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

/**
 * A recent error in the log, kept to detect duplicates. `ways` lists how it was logged, such as by pino and
 * by a crash. `plain` has the data from other loggers, and is absent if errhub also reported the error.
 */
interface Sighting {
  error: ErrorNode;
  time: string | undefined;
  ways: string[];
  plain?: PlainError | undefined;
  position?: string;
  key?: string | undefined;
}

/** Two log entries can be duplicates of one error only if they are at most 32 errors and 5 seconds apart. */
const WINDOW = 32;
const MAX_DISTANCE_MS = 5000;
/** Matches a JSON line that may be an error record. Other lines are not parsed, which saves time. */
const JSON_HINT = /stack|\bat |rror|ERROR|fatal|FATAL|"level": ?[56]0/;
/**
 * The keys under which log platforms, such as Google Cloud Logging, store the line that the application
 * wrote.
 */
const TEXT_KEYS = ['message', 'textPayload', 'log', 'line'];
const MAX_DEPTH = 5;

export class PlainErrorReader {
  readonly #name: string;
  readonly #sink: PlainSink;
  readonly #printed: PrintedErrorReader;
  readonly #recent: Sighting[] = [];
  #plainCount = 0;
  #serial = 0;
  #lineNumber = 0;
  #lastCrashLine = Number.NaN;

  constructor(name: string, sink: PlainSink) {
    this.#name = name;
    this.#sink = sink;
    this.#printed = new PrintedErrorReader({
      error: (error) => this.#add(error),
      unrecognized: sink.unrecognized,
    });
  }

  pushLine(line: string, metadata: LogMetadata, depth = 0): void {
    if (depth === 0) this.#lineNumber++;
    const start = line.endsWith('}') || line.endsWith('}]') ? line.search(/\[?\{"/) : -1;
    if (start === 0 && !JSON_HINT.test(line)) return;
    const value = start === -1 ? undefined : safeCall(() => JSON.parse(line.slice(start)));
    const time = metadata.time ?? (start > 0 ? timeIn(line.slice(0, start)) : undefined);
    // A line such as `Error: bad response {"status":500}` is the header of a printed error, and not a record.
    if (value !== undefined && this.pushValue(value, { time }, depth)) return;
    if (start !== 0 || value === undefined) this.#printed.push(line, metadata);
    else if (/"(?:error|fatal)"|"(?:exception|stack_?trace)":/i.test(line)) this.#sink.unrecognized(line);
  }

  /**
   * Searches a parsed JSON value for errors. Returns `true` if it was recognized as a logger's record, or as
   * a log platform's wrapper around the application's output.
   */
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
    const items = text === undefined ? Object.values(fields) : [];
    const nested = items.filter((item) => this.pushValue(item, metadata, depth + 1));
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
    if (way === 'crash') this.#lastCrashLine = this.#lineNumber;
    if (!earlier) {
      this.#plainCount++;
      this.#remember(sighting);
    } else if (earlier.plain) {
      // The same error was logged twice, so merge the two entries. A JSON record has more context than
      // printed text, but may lack the stack trace. If either entry is fatal, such as a crash, so is the
      // result.
      const both = [earlier.plain, plain];
      const genuine = both.filter((each) => !each.isPlaceholder);
      const real = genuine.find((each) => each.error.stack) ?? genuine[0] ?? plain;
      const { context, time = real.time } = real.context ? real : (both.find((each) => each.context) ?? real);
      const isFatal = severity === 'fatal' || earlier.plain.severity === 'fatal';
      earlier.plain = { ...real, context, time, severity: isFatal ? 'fatal' : real.severity };
      earlier.key = keyOf({ ...earlier, error: real.error, key: undefined });
    }
  }

  /**
   * Finds a recent log entry that is a duplicate of this one. Entries that were logged in the same way, such
   * as two printed stack traces, are never duplicates: the error happened twice. An entry after a
   * crash comes from a restarted process, except on the very next line, where an asynchronous logger's last
   * write can land.
   */
  #sameError(sighting: Sighting): Sighting | undefined {
    const [way = ''] = sighting.ways;
    const isLastWrite = sighting.plain !== undefined && this.#lineNumber === this.#lastCrashLine + 1;
    return this.#recent.findLast(
      (earlier) =>
        !earlier.ways.includes(way) &&
        (isLastWrite || !earlier.ways.includes('crash')) &&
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

/**
 * Returns a key for finding duplicate errors: the top frame's `file:line:column`, or the message if there is
 * no frame. The frame is preferred, because redaction may have changed the message of one copy.
 */
function keyOf(sighting: Sighting): string {
  const { stack = '', message } = sighting.error;
  sighting.key ??= /\n\s+at .*?([^\\/(]+:\d+:\d+)/.exec(stack)?.[1] ?? message;
  return sighting.key;
}

/**
 * Returns whether the first log entry, which has no real stack trace, describes the error in the second. For
 * example, winston logs only the message by default, and pino-http makes up an error for a 5xx response.
 */
function standsFor({ error: logged, plain }: Sighting, { error }: Sighting): boolean {
  if (plain?.isPlaceholder) return true;
  const repeatsMessage = error.message !== '' && logged.message.endsWith(error.message);
  return !logged.stack && error.stack !== undefined && repeatsMessage;
}

function isSameOccurrence(a: PlainError, b: PlainError): boolean {
  const isOtherRequest =
    a.requestId !== undefined && b.requestId !== undefined && a.requestId !== b.requestId;
  const isIncomplete = ({ isPlaceholder, error }: PlainError): boolean => isPlaceholder || !error.stack;
  return !isOtherRequest && (isIncomplete(a) || isIncomplete(b) || a.error.message === b.error.message);
}
