import {
  constructorNameOf,
  isArray,
  isError,
  isObject,
  safeGet,
  safeGetOrMarker,
  safeSet,
  unreadableMarker,
} from '../internal/safe-access.js';

export const SEVERITIES = ['fatal', 'error', 'warning', 'info', 'debug'] as const;

/** The severity level of a report, from `'fatal'` (the highest) to `'debug'` (the lowest). */
export type Severity = 'fatal' | 'error' | 'warning' | 'info' | 'debug';

/** A record of something that happened before an error, such as an outgoing HTTP request. */
export interface Breadcrumb<Data = Record<string, unknown>> {
  /** When the breadcrumb was recorded, as an ISO 8601 timestamp in UTC. */
  time: string;
  /** A short description of what happened. */
  message: string;
  /**
   * Set to `'http'` for an outgoing request. `data` is then `{ method, url, status?, error?, durationMs }`.
   */
  type?: 'http';
  /** Additional details, such as the `data` argument of `addBreadcrumb`. */
  data?: Data;
}

/**
 * Customizes which data is redacted from reports. These options adjust the built-in rules for secrets.
 *
 * @example
 * consoleHandler({
 *   redact: { keys: ['iban'], values: [/acme_\w{32}/], allow: ['tokenAddress'], personal: true },
 * });
 */
export interface RedactOptions {
  /** Additional key names, or patterns for key names, whose values are redacted. */
  keys?: readonly (string | RegExp)[] | undefined;
  /**
   * Strings and patterns to redact wherever they appear in a report. To also redact them in the source code
   * that is sent to a vendor, give them at set-up, and not in the `$redact` of one error.
   */
  values?: readonly (string | RegExp)[] | undefined;
  /**
   * Key names that look sensitive but should not be redacted, such as `tokenAddress`. Secrets that are
   * detected inside their values are still redacted. `keys` takes precedence over this option.
   */
  allow?: readonly (string | RegExp)[] | undefined;
  /**
   * If `true`, also redacts email addresses, IP addresses, IBANs, and every field of `$user` except `id`.
   * Default: `false`.
   */
  personal?: boolean | undefined;
}

/** The reserved keys of a context. Each sets a field of the report or controls how the report is built. */
export interface Steering {
  /** The severity level of the report. Default: `'error'`. */
  $severity?: Severity | undefined;
  /**
   * `true` if the application did not catch the error. errhub's HTTP middleware sets this key, and so do its
   * listeners for uncaught exceptions and unhandled rejections.
   */
  $unhandled?: boolean | undefined;
  /** The ID of the report, as 32 hex digits or a UUID. errhub generates one if it is missing or malformed. */
  $id?: string | undefined;
  /**
   * The version of the application, such as `'1.4.0'` or a commit hash. Default: the environment variable
   * `ERRHUB_RELEASE`, or a similar variable that Sentry, Datadog or the hosting platform sets.
   */
  $release?: string | number | undefined;
  /** The user who was affected by the error. Only `id`, `email` and `name` are reported. */
  $user?:
    | {
        id?: string | number | null | undefined;
        email?: string | null | undefined;
        name?: string | null | undefined;
      }
    | null
    | undefined;
  /** Searchable labels for the error-tracking service. Tags from several contexts are merged key by key. */
  // biome-ignore lint/suspicious/noExplicitAny: with unknown, values typed by an interface are rejected
  $tags?: Record<string, any> | undefined;
  /** Overrides the default grouping. Reports with the same fingerprint are grouped together. */
  $fingerprint?: string | number | readonly (string | number)[] | undefined;
  /**
   * The HTTP request during which the error happened: an `IncomingMessage`, a fetch `Request` or a plain
   * object. The request body is never read.
   */
  $request?:
    | { method?: string | undefined; url?: string | undefined; headers?: object | undefined }
    | undefined;
  /** The pattern of the route that the request matched, such as `/orders/:id`. */
  $route?: string | undefined;
  /** The distributed trace that the error belongs to. `traceId` has 32 hex digits and `spanId` has 16. */
  $trace?: { traceId: string; spanId?: string | undefined } | undefined;
  /**
   * The events that led up to the error, oldest first. Default: the breadcrumbs that were recorded in the
   * current request or `runWithContext` call.
   */
  $breadcrumbs?: readonly Breadcrumb[] | undefined;
  /**
   * Additional data to redact from the report. A string or RegExp matches a key name. If several contexts set
   * `$redact`, all of them apply.
   */
  $redact?: string | RegExp | RedactOptions | readonly (string | RegExp | RedactOptions)[] | undefined;
}

/**
 * Key-value data that is reported with an error. The reserved keys, such as `$severity` and `$user`, set
 * fields of the report. All other keys appear in the report's `context`.
 *
 * @example
 * handle(handler, error, { orderId: 7, $severity: 'warning', $user: { id: 'u1' } });
 */
export interface Context extends Steering {
  /** Any other key is application data, which appears in the report's `context`. */
  // biome-ignore lint/suspicious/noExplicitAny: with unknown, values typed by an interface are rejected
  [key: string]: any;
}

/** The fields of `$user` that are reported. */
export const USER_FIELDS: readonly string[] = ['id', 'email', 'name'];

export const RESERVED_KEYS: ReadonlySet<string> = new Set<keyof Steering>([
  '$severity',
  '$unhandled',
  '$id',
  '$release',
  '$user',
  '$tags',
  '$fingerprint',
  '$request',
  '$route',
  '$trace',
  '$breadcrumbs',
  '$redact',
]);

/** Merges the sources into a new context. A later source overrides the keys of an earlier one. */
export function merge(...sources: unknown[]): Context {
  const merged: Context = {};
  for (const source of sources) mergeInto(merged, source);
  return merged;
}

/**
 * Copies the keys of `source` into `target`, and never throws. If `source` is not a key-value object (for
 * example a string or an array), it is stored whole under the key `context`.
 */
export function mergeInto(target: Context, source: unknown): void {
  if (source === undefined || source === null) return;
  try {
    if (!isMergeable(source)) {
      target.context = source;
      return;
    }
    for (const key of Object.keys(source)) {
      const value = safeGetOrMarker(source, key);
      if (key[0] !== '$') safeSet(target, key, value);
      else if (value !== undefined) target[key] = combine(key, target[key], value);
    }
  } catch (failure) {
    target.context = unreadableMarker(failure);
  }
}

/** Returns whether `source` can be merged key by key. Primitives, iterables, errors and dates cannot. */
function isMergeable(source: unknown): source is object {
  if (!isObject(source)) return false;
  if (Object.getPrototypeOf(source) === Object.prototype) return true;
  return !(safeGet(source, Symbol.iterator) || isError(source) || constructorNameOf(source) === 'Date');
}

/**
 * Merges two values of a reserved context key (one that starts with `$`). `$tags` and `$redact` accumulate,
 * and other keys are overwritten.
 */
function combine(key: string, earlier: unknown, later: unknown): unknown {
  if (key === '$tags') return merge(earlier, later);
  if (key === '$redact') return [...new Set([...toList(earlier), ...toList(later)])];
  return later;
}

/**
 * The maximum length of an array that `toList` returns. A sparse array can have billions of items, and
 * spreading such an array crashes the process.
 */
const MAX_LIST_LENGTH = 100_000;

/** Converts a value to an array: `undefined` becomes `[]`, and a single value becomes `[value]`. */
export function toList(value: unknown): readonly unknown[] {
  if (value === undefined) return [];
  if (!isArray(value)) return [value];
  return value.length > MAX_LIST_LENGTH ? value.slice(0, MAX_LIST_LENGTH) : value;
}

/** Returns a copy of a context without the reserved keys, such as `$user` and `$tags`. */
export function withoutReservedKeys(context: unknown): Context {
  const entries = isObject(context) ? Object.entries(context) : [];
  return Object.fromEntries(entries.filter(([key]) => !RESERVED_KEYS.has(key)));
}
