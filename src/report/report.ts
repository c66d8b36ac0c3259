import type { JsonObject } from '../data/snapshot.js';
import { type Breadcrumb, SEVERITIES, type Severity } from '../errors/context.js';
import type { SourceLines } from '../errors/metadata.js';
import { randomHex } from '../internal/random.js';
import { isObject } from '../internal/safe-access.js';

/**
 * An error and its context as plain JSON data, with secrets redacted and the size limited. A report is
 * similar to a Sentry event. Every backend (a handler that sends reports to a service or a log) receives
 * errors in this format, and `toReport` creates one directly.
 */
export interface Report {
  /**
   * The report's ID, as 32 hex digits. Every destination gets the same ID, so you can use the ID in a log
   * line to find the same error in a service such as Sentry.
   */
  id: string;
  /** When the error was reported, in ISO 8601 format and UTC. */
  time: string;
  /** The severity level, from the `$severity` context key. Default: `'error'`. */
  severity: Severity;
  /** `true` if the application did not catch the error. This comes from the `$unhandled` context key. */
  unhandled: boolean;
  /**
   * A hash of 16 hex digits that is the same for all reports of the same problem, so that they can be
   * grouped. Reports that were stored by errhub versions before 0.3.0 do not have this field.
   */
  group?: string;
  /**
   * The version of the algorithm that calculated the grouping hash, `group`. Hashes of different versions
   * cannot be compared. Reports from errhub versions before 0.4.0 do not have this field.
   */
  groupVersion?: 2;
  /** The version of the application, from the `$release` context key or from an environment variable. */
  release?: string;
  /** The error's class name, such as "TypeError". Wrapper errors from `wrap` and `withStack` are skipped. */
  name: string;
  /** The full message, with the prefixes from `wrap`, such as "charge card: connect ECONNREFUSED". */
  message: string;
  /** The context data. Reserved keys such as `$user` and `$tags` are not included here. */
  context: JsonObject;
  /** The reported error, with its stack trace, its causes and any aggregated errors. */
  error: ErrorNode;
  /**
   * The line of the application's own code that failed, with secrets redacted, if the source could be read.
   */
  source?: { file: string; line: number; text: string };
  /** The affected user, from the `$user` context key. */
  user?: { id?: string | number; email?: string; name?: string };
  /** Key-value pairs for searching and filtering, from the `$tags` context key. */
  tags?: Record<string, string>;
  /** Custom values that override the default grouping, from the `$fingerprint` context key. */
  fingerprint?: string[];
  /**
   * The HTTP request during which the error happened. `route` is the route pattern that the request matched,
   * such as `/orders/:id`.
   */
  request?: { method?: string; url?: string; route?: string; headers?: Record<string, string> };
  /** The distributed trace that the error belongs to. */
  trace?: { traceId: string; spanId?: string };
  /** The breadcrumbs that were recorded before the error, oldest first. */
  breadcrumbs?: Breadcrumb<JsonObject>[];
  /**
   * Present if the error happened in a browser. `release` is the version of the browser application. In such
   * a report, `request` holds the URL of the web page and the user agent.
   */
  page?: { release?: string };
}

/**
 * A report that is known to have a `group`, the hash shared by all reports of the same bug. errhub passes
 * this type to backends, the handlers that send reports to a service or a log.
 */
export type GroupedReport = Report & { group: string };

export type FailingLine = NonNullable<Report['source']>;

export const GROUP_VERSION = 2;

/** One error in a report, as plain data. Its `cause` and `errors` fields link to further errors. */
export interface ErrorNode {
  /** The error's class name, such as "TypeError". */
  name: string;
  /** The error's message. For a wrapper error, this is only the text that was passed to `wrap`. */
  message: string;
  /**
   * `true` if `wrap` or `withStack` created this error. Such a wrapper only adds a message or a stack trace
   * to its `cause`, and is not a separate failure.
   */
  wrapper?: true;
  /** The error's `code` property, such as "ECONNREFUSED". */
  code?: string | number;
  /** The stack trace as text. Use `framesOf` from `errhub/backend` to parse it. */
  stack?: string;
  /**
   * The source code that was sent with the error, keyed by `file:line`. This is set if the error happened
   * somewhere else, such as in a browser. In that case errhub does not read local files for its stack frames.
   */
  sources?: Record<string, SourceLines>;
  /**
   * The error's other properties. For an error inside an aggregate error, `props.context` holds the context
   * that is attached to that inner error.
   */
  props?: JsonObject;
  /** The error that caused this one. */
  cause?: ErrorNode;
  /** The errors inside an aggregate error, such as an `AggregateError`. */
  errors?: ErrorNode[];
}

/**
 * Returns `true` if an untrusted value has the required fields of a report. Nested values are not checked.
 */
export function isReport(value: unknown): value is Report {
  if (!isObject(value)) return false;
  const { id, time, severity, name, message, context, error } = value as Report;
  const hasTexts = [id, time, name, message].every((field) => typeof field === 'string');
  return hasTexts && SEVERITIES.includes(severity) && isObject(context) && isObject(error);
}

/**
 * Returns the number of errors that a report represents, which is usually 1. When `handlerWithThrottle` rate
 * limits errors, it sends one summary report for all of them, with their number in `context.suppressed`.
 */
export function errorCountOf({ context: { suppressed } }: { context: Record<string, unknown> }): number {
  return Number.isSafeInteger(suppressed) && (suppressed as number) > 0 ? (suppressed as number) : 1;
}

/** Returns `true` for a timestamp in the format that reports use, such as "2024-05-01T12:00:00.000Z". */
export function isTime(value: unknown): value is string {
  const isIso = typeof value === 'string' && /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/.test(value);
  return isIso && Date.parse(value) >= 0;
}

/** Returns a copy of an untrusted `report.source`, or `undefined` if it is not valid. */
export function asFailingLine(value: unknown): FailingLine | undefined {
  const { file, line, text } = (value ?? {}) as FailingLine;
  return typeof file === 'string' && Number.isInteger(line) && typeof text === 'string'
    ? { file, line, text }
    : undefined;
}

/** Returns `true` for a valid report ID, which is 32 lower-case hex digits. */
export function isId(value: unknown): value is string {
  return typeof value === 'string' && /^[\da-f]{32}$/.test(value);
}

/** Returns `true` for a valid grouping hash (`report.group`), which is 16 lower-case hex digits. */
export function isGroup(value: unknown): value is string {
  return typeof value === 'string' && /^[\da-f]{16}$/.test(value);
}

const ID_LENGTH = 32;
const HEX_ID_OR_UUID = /^[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}$/i;

/** A buffer of random hex digits for new report IDs. It is refilled for 128 IDs at a time, for speed. */
let digits = '';

/**
 * Returns a report ID of 32 hex digits. If `requested` is a UUID or 32 hex digits, it is returned in lower
 * case and without dashes. Otherwise a random ID is generated.
 */
export function reportId(requested?: unknown): string {
  if (typeof requested === 'string' && HEX_ID_OR_UUID.test(requested))
    return requested.toLowerCase().replaceAll('-', '');
  digits ||= randomHex(ID_LENGTH * 128);
  const id = digits.slice(0, ID_LENGTH);
  digits = digits.slice(ID_LENGTH);
  return id;
}
