// An error on its way through the handlers. Its context is resolved once, when it is handled.
import { mergeErrorContext } from '../errors/annotate.js';
import { chainOf } from '../errors/chain.js';
import { type Context, merge, mergeInto } from '../errors/context.js';
import { originIn } from '../errors/metadata.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { safeCall, safeGet, safeSet } from '../internal/safe-access.js';
import { breadcrumbsOf } from './breadcrumbs.js';
import { currentScope, escapedScope, flattenScope } from './scope.js';
import { activeTrace } from './trace.js';

/** One handling of one error. */
export interface Occurrence {
  readonly error: Error;
  /** All that is known so far. Handlers share it, so the program's code only gets a copy. */
  readonly context: Context;
  /** `context` in two parts, once `handlerWithPrefix` has added to it: its part must lose to all that is added later. */
  readonly layers?: Layers | undefined;
  /** This release does not use it. A handler from a loaded copy of 0.3.0 writes to it. */
  readonly secrets: object;
  /** Where several backends get this very occurrence: the report that each set of settings gave. */
  readonly reports?: Map<object, unknown> | undefined;
  /** In a request: records that a receiver is given this error, and returns whether an earlier call already gave it. */
  readonly isDuplicateFor?: ((receiver: object) => boolean) | undefined;
}

interface Layers {
  prefix: Context;
  rest: Context;
}

/**
 * A context that the program's code is given has its occurrence under this hidden key. It may be passed on later
 * and in another request's scope, which must not seep into it.
 */
const SOURCE = /* @__PURE__ */ Symbol.for('errhub.occurrence');

/** `original` is the context as it was handed out, to tell which keys the program has edited. */
type Source = Occurrence & { original?: Context };

/** The occurrence that `context` was exposed from, with any edits, or else a new one. */
export function occurrenceOf(error: Error, context: Context | undefined): Occurrence {
  const known = sourceOf(context);
  if (known?.error !== error) return { error, context: gatherContext(error, context), secrets: {} };
  const layers = known.layers && applyEdits(known.layers, known.original as Context, context as Context);
  return { ...known, context: merge(context), layers, reports: undefined };
}

/** The complete context of an error. One that a handler was given for this very error is complete already. */
export function resolveContext(error: unknown, context: Context | undefined): Context {
  const isResolved = error !== undefined && sourceOf(context)?.error === error;
  return isResolved ? (context as Context) : gatherContext(error, context);
}

/** A copy of the context for the program's code. */
export function exposeContext(occurrence: Occurrence): Context {
  const context = merge(occurrence.context);
  const source: Source = occurrence.layers ? { ...occurrence, original: { ...context } } : occurrence;
  return Object.defineProperty(context, SOURCE, { value: source });
}

/** Adds context that wins over all the rest. */
export function addOnTop(occurrence: Occurrence, added: Context): Occurrence {
  const { context, layers } = occurrence;
  return withLayers(occurrence, layers?.prefix, merge(layers?.rest ?? context, added));
}

/** Adds context that wins only over a prefix. */
export function addBeneath(occurrence: Occurrence, added: Context | undefined): Occurrence {
  const { context, layers } = occurrence;
  return withLayers(occurrence, layers?.prefix, merge(added, layers?.rest ?? context));
}

/** Adds context that loses to all the rest, even to what is added later. */
export function addPrefix(occurrence: Occurrence, added: Context | undefined): Occurrence {
  const { context, layers } = occurrence;
  return withLayers(occurrence, merge(added, layers?.prefix), layers?.rest ?? context);
}

function sourceOf(context: Context | undefined): Source | undefined {
  const source = safeGet(context, SOURCE) as Source | undefined;
  // An object that merely inherits from such a context is a new one.
  return source && safeCall(() => Object.hasOwn(context as Context, SOURCE), false) ? source : undefined;
}

/** The scope's keys that do not apply to an error which `fromReport` has brought from elsewhere. */
const LOCAL_ONLY_KEYS = ['$request', '$route', '$trace', '$breadcrumbs'];

/** The async scope, then the error's chain, then `context`. */
function gatherContext(error: unknown, context: unknown): Context {
  const { entries: chain } = chainOf(error);
  const scope = escapedScope(chain) ?? currentScope();
  const gathered = flattenScope(scope);
  // The active span wins over a request's header, which names the caller's span.
  const trace = isBrowserBuild ? undefined : activeTrace();
  if (trace) gathered.$trace = trace;
  const breadcrumbs = breadcrumbsOf(scope);
  if (breadcrumbs) gathered.$breadcrumbs = breadcrumbs;
  if (originIn(chain)) for (const key of LOCAL_ONLY_KEYS) delete gathered[key];
  mergeInto(mergeErrorContext(gathered, chain), context);
  return gathered;
}

function withLayers(occurrence: Occurrence, prefix: Context | undefined, rest: Context): Occurrence {
  const { error, secrets, isDuplicateFor } = occurrence;
  const context = prefix ? merge(prefix, rest) : rest;
  return { error, context, layers: prefix && { prefix, rest }, secrets, isDuplicateFor };
}

/** A value that was edited is no longer part of the prefix. */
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
 * The context of an error and its causes, the outermost winning, on top of that of a scope it escaped.
 *
 * @example
 * contextOf(wrap(annotate(error, { table: 'users' }), 'load', { id: 7 })); // { table: 'users', id: 7 }
 */
export function contextOf(error: unknown): Context {
  const { entries: chain } = chainOf(error);
  return mergeErrorContext(flattenScope(escapedScope(chain)), chain);
}
