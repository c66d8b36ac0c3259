// An occurrence is one `handle` call: an error plus its context. The context is collected once, when `handle`
// is called, and the occurrence is then passed from handler to handler.
import { mergeErrorContext } from '../errors/annotate.js';
import { chainOf } from '../errors/chain.js';
import { type Context, merge, mergeInto } from '../errors/context.js';
import { originIn } from '../errors/metadata.js';
import { isBrowser, isBrowserBuild } from '../internal/runtime.js';
import { safeCall, safeGet, safeSet } from '../internal/safe-access.js';
import { breadcrumbsOf } from './breadcrumbs.js';
import { browserContext, currentScope, escapedScope, flattenScope } from './scope.js';
import { activeTrace } from './trace.js';

/** One `handle` call: the error, together with the context that was collected for it. */
export interface Occurrence {
  readonly error: Error;
  /** The context collected so far. Handlers share this object, so application code only receives copies. */
  readonly context: Context;
  /**
   * The same data as `context`, split into fallback keys (added by `handlerWithPrefix`) and all other keys.
   * The split lets context that is added later override the fallback keys only. Unset if there are none.
   */
  readonly layers?: Layers | undefined;
  /** Unused in this version. If errhub 0.3.0 is also loaded, its handlers write to this object. */
  readonly secrets: object;
  /**
   * A cache of the reports built for this error, keyed by settings such as size limits and redaction. When
   * one error goes to several handlers with the same settings, the report is built only once.
   */
  readonly reports?: Map<object, unknown> | undefined;
  /** Tracks which handlers already have this error. It is set only during a request. */
  readonly duplicates?: DuplicateTracker | undefined;
}

/** In both methods, `receiver` is errhub's wrapper object for a handler, and serves only to identify it. */
export interface DuplicateTracker {
  /**
   * Returns whether an earlier `handle` call in the same request passed this error to the handler, with the
   * same severity or a worse one. If not, records the current call.
   */
  isDuplicate(receiver: object, context: Context): boolean;
  /** Records that the handler discarded the error, so that it gets the error from a later call too. */
  forget(receiver: object): void;
  /** Whether any handler has discarded the error in this call. */
  wasDiscarded: boolean;
}

interface Layers {
  /** The keys that `handlerWithPrefix` added. They have the lowest priority. */
  prefix: Context;
  /** The context keys that did not come from `handlerWithPrefix`. They override the keys in `prefix`. */
  rest: Context;
}

/**
 * A hidden key on each context object that errhub passes to application code. It points back to the original
 * `handle` call. If the application forwards that context later, during another request, errhub recognizes it
 * and does not merge in the other request's data.
 */
const SOURCE = /* @__PURE__ */ Symbol.for('errhub.occurrence');

/**
 * The error and context of one `handle` call, stored under a hidden key on a context object that errhub
 * passes to application code. `original` is a copy of that object as the application received it, which is
 * used to detect the keys that the application changed.
 */
type Source = Occurrence & { original?: Context };

/**
 * Pairs an error with its complete context. A handler or filter may pass back the `context` object that
 * errhub gave it for this error. In that case the context is not collected again, and any edits are kept.
 */
export function occurrenceOf(error: Error, context: Context | undefined, chain?: unknown[]): Occurrence {
  const known = sourceOf(context);
  if (known?.error !== error) return { error, context: gatherContext(error, context, chain), secrets: {} };
  const layers = known.layers && applyEdits(known.layers, known.original as Context, context as Context);
  return { ...known, context: merge(context), layers, reports: undefined };
}

/**
 * Returns the complete context of an error. If errhub itself passed `context` to a handler for this error, it
 * is already complete and is returned unchanged.
 */
export function resolveContext(error: unknown, context: Context | undefined): Context {
  const isResolved = error !== undefined && sourceOf(context)?.error === error;
  return isResolved ? (context as Context) : gatherContext(error, context);
}

/** Returns a copy of the context to pass to application code, such as a custom handler or a filter. */
export function exposeContext(occurrence: Occurrence): Context {
  const context = merge(occurrence.context);
  const source: Source = occurrence.layers ? { ...occurrence, original: { ...context } } : occurrence;
  return Object.defineProperty(context, SOURCE, { value: source });
}

/** Adds context with the highest priority: `added` overrides all existing keys. */
export function overrideContext(occurrence: Occurrence, added: Context): Occurrence {
  const { context, layers } = occurrence;
  return withLayers(occurrence, layers?.prefix, merge(layers?.rest ?? context, added));
}

/** Adds context with low priority: `added` overrides only the keys that came from `handlerWithPrefix`. */
export function addDefaultContext(occurrence: Occurrence, added: Context | undefined): Occurrence {
  const { context, layers } = occurrence;
  return withLayers(occurrence, layers?.prefix, merge(added, layers?.rest ?? context));
}

/** Adds context with the lowest priority: all other context overrides `added`, even if it is added later. */
export function addPrefix(occurrence: Occurrence, added: Context | undefined): Occurrence {
  const { context, layers } = occurrence;
  return withLayers(occurrence, merge(added, layers?.prefix), layers?.rest ?? context);
}

function sourceOf(context: Context | undefined): Source | undefined {
  const source = safeGet(context, SOURCE) as Source | undefined;
  // Only an own property links a context to an earlier `handle` call. An object that inherits the property,
  // as `Object.create(context)` does, counts as a new context.
  return source && safeCall(() => Object.hasOwn(context as Context, SOURCE), false) ? source : undefined;
}

/**
 * The context keys that describe the current request or process. Their local values are not applied to an
 * error that `fromReport` rebuilt from a report, because that error happened elsewhere, such as in a browser
 * or a worker.
 */
const LOCAL_ONLY_KEYS = ['$request', '$route', '$trace', '$breadcrumbs'];

/**
 * Collects the context for an error from three sources, from lowest to highest priority: the current request
 * or `runWithContext` call, the error and its causes, and the `context` argument.
 */
function gatherContext(error: unknown, context: unknown, chain = chainOf(error).entries): Context {
  const scope = escapedScope(chain) ?? currentScope();
  const gathered = isBrowser ? merge(browserContext(), flattenScope(scope)) : flattenScope(scope);
  // The active span overrides the trace from the request headers, which identifies the caller's span.
  const trace = isBrowserBuild ? undefined : activeTrace();
  if (trace) gathered.$trace = trace;
  const breadcrumbs = breadcrumbsOf(scope);
  if (breadcrumbs) gathered.$breadcrumbs = breadcrumbs;
  if (!isBrowserBuild && originIn(chain)) for (const key of LOCAL_ONLY_KEYS) delete gathered[key];
  mergeInto(mergeErrorContext(gathered, chain), context);
  return gathered;
}

function withLayers(occurrence: Occurrence, prefix: Context | undefined, rest: Context): Occurrence {
  const { error, secrets, duplicates } = occurrence;
  const context = prefix ? merge(prefix, rest) : rest;
  return { error, context, layers: prefix && { prefix, rest }, secrets, duplicates };
}

/**
 * Applies the changes that application code, such as a filter, made to a context. The context has two layers:
 * `prefix` for low-priority fallback keys, and `rest` for all others. A changed value always goes into
 * `rest`, so that it is no longer treated as a fallback.
 */
function applyEdits(layers: Layers, original: Context, edited: Context): Layers {
  const prefix: Context = {};
  const rest: Context = {};
  for (const [key, value] of Object.entries(edited)) {
    const isEdited = !Object.hasOwn(original, key) || !Object.is(value, original[key]);
    if (Object.hasOwn(layers.prefix, key)) safeSet(prefix, key, layers.prefix[key]);
    if (isEdited || Object.hasOwn(layers.rest, key)) safeSet(rest, key, isEdited ? value : layers.rest[key]);
  }
  return { prefix, rest };
}

/**
 * Returns the merged context of an error and its causes. An outer error overrides the keys of its causes. If
 * the error was thrown out of a request or a `runWithContext` call, that context is included too, with the
 * lowest priority.
 *
 * @example
 * contextOf(wrap(annotate(error, { table: 'users' }), 'load', { id: 7 })); // { table: 'users', id: 7 }
 */
export function contextOf(error: unknown): Context {
  const { entries: chain } = chainOf(error);
  return mergeErrorContext(flattenScope(escapedScope(chain)), chain);
}
