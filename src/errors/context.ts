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

/** How bad an error is. */
export type Severity = 'fatal' | 'error' | 'warning' | 'info' | 'debug';

/** One step on the way to an error. */
export interface Breadcrumb<Data = Record<string, unknown>> {
  /** ISO 8601, in UTC. */
  time: string;
  message: string;
  /** Set for an outgoing request, whose data is `{ method, url, status?, error?, durationMs }`. */
  type?: 'http';
  data?: Data;
}

/**
 * What to hide beyond the usual secrets, and what not to.
 *
 * @example
 * consoleHandler({ redact: { keys: ['iban'], values: [/acme_\w{32}/], allow: ['tokenAddress'], personal: true } });
 */
export interface RedactOptions {
  /** More names of secret keys. */
  keys?: readonly (string | RegExp)[] | undefined;
  /** Texts and patterns to hide wherever they appear. */
  values?: readonly (string | RegExp)[] | undefined;
  /** Names of keys that are not secret here. Secrets within their values are still hidden. */
  allow?: readonly (string | RegExp)[] | undefined;
  /** Also hides e-mail addresses, IP addresses, IBANs, and `$user` but for its id. */
  personal?: boolean | undefined;
}

/** The keys of a context that steer the report instead of being data in it. */
export interface Steering {
  /** Default: `'error'`. */
  $severity?: Severity | undefined;
  /** No code of the program caught the error. */
  $unhandled?: boolean | undefined;
  /** The report's id, 32 hex digits. One is made if it is absent. */
  $id?: string | undefined;
  /** Who met the error. */
  $user?:
    | {
        id?: string | number | null | undefined;
        email?: string | null | undefined;
        name?: string | null | undefined;
      }
    | null
    | undefined;
  /** Labels that the vendor indexes. Those of several contexts are merged key by key. */
  // biome-ignore lint/suspicious/noExplicitAny: no other index signature accepts a value typed by an interface
  $tags?: Record<string, any> | undefined;
  /** Reports with the same fingerprint are grouped together. */
  $fingerprint?: string | number | readonly (string | number)[] | undefined;
  /** An `IncomingMessage`, a fetch `Request` or a plain object. Its body is never read. */
  $request?:
    | { method?: string | undefined; url?: string | undefined; headers?: object | undefined }
    | undefined;
  /** The pattern of the route that the request matched, such as `/orders/:id`. */
  $route?: string | undefined;
  /** The distributed trace that the error belongs to: 32 and 16 hex digits. */
  $trace?: { traceId: string; spanId?: string | undefined } | undefined;
  /** What led to the error, oldest first. Default: what `addBreadcrumb` has noted in the scope. */
  $breadcrumbs?: readonly Breadcrumb[] | undefined;
  /** More secrets. A string or RegExp names a key. Those of several contexts add up. */
  $redact?: string | RegExp | RedactOptions | readonly (string | RegExp | RedactOptions)[] | undefined;
}

/**
 * Key-value facts about an error. Keys that start with `$` steer the report; all others are data.
 *
 * @example
 * handle(handler, error, { orderId: 7, $severity: 'warning', $user: { id: 'u1' } });
 */
export interface Context extends Steering {
  // biome-ignore lint/suspicious/noExplicitAny: no other index signature accepts a value typed by an interface
  [key: string]: any;
}

export const RESERVED_KEYS: ReadonlySet<string> = new Set<keyof Steering>([
  '$severity',
  '$unhandled',
  '$id',
  '$user',
  '$tags',
  '$fingerprint',
  '$request',
  '$route',
  '$trace',
  '$breadcrumbs',
  '$redact',
]);

/** A new context in which later sources win. */
export function merge(...sources: unknown[]): Context {
  const merged: Context = {};
  for (const source of sources) mergeInto(merged, source);
  return merged;
}

/** Copies `source` over `target`. It never throws: what is not a context is kept under the key `context`. */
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

function isMergeable(source: unknown): source is object {
  if (!isObject(source)) return false;
  if (Object.getPrototypeOf(source) === Object.prototype) return true;
  return !(safeGet(source, Symbol.iterator) || isError(source) || constructorNameOf(source) === 'Date');
}

function combine(key: string, earlier: unknown, later: unknown): unknown {
  if (key === '$tags') return merge(earlier, later);
  if (key === '$redact') return [...new Set([...toList(earlier), ...toList(later)])];
  return later;
}

/** A sparse list may have billions of items, and to spread it ends the process. */
const MAX_LIST_LENGTH = 100_000;

/** One value or several, as several. */
export function toList(value: unknown): readonly unknown[] {
  if (value === undefined) return [];
  if (!isArray(value)) return [value];
  return value.length > MAX_LIST_LENGTH ? value.slice(0, MAX_LIST_LENGTH) : value;
}

/** Returns the entries of a context without the reserved keys. */
export function withoutReservedKeys(context: unknown): Context {
  const entries = isObject(context) ? Object.entries(context) : [];
  return Object.fromEntries(entries.filter(([key]) => !RESERVED_KEYS.has(key)));
}
