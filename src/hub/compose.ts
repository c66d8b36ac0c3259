// Handlers that wrap other handlers, in order to combine them, add context or filter errors.

import {
  addDefaultContext,
  addPrefix,
  exposeContext,
  type Occurrence,
  occurrenceOf,
  overrideContext,
} from '../context/occurrence.js';
import { callOrFallback } from '../diagnostics/callback-failure.js';
import { type Context, merge } from '../errors/context.js';
import { aFunction, anObject, check, type Rule } from '../internal/options.js';
import { EMPTY_CONFIG, mergeConfig, rememberConfig } from '../redact/config.js';
import { reportId } from '../report/report.js';
import { createWrapper } from './create-handler.js';
import { forward } from './handle.js';
import { aHandler, type Handler } from './handler.js';
import { receiverOf } from './registry.js';

/**
 * Creates a handler that passes each error to all the given handlers, in order. If one handler fails, the
 * others still receive the error. All of them use the same report ID (`$id`).
 *
 * @param handlers - The handlers to combine. Falsy values are ignored, so a handler can be conditional.
 * @throws A `TypeError` if a truthy argument is not a handler.
 *
 * @example
 * const handler = compositeHandler(consoleHandler(), dsn && sentryHandler({ dsn }));
 */
export function compositeHandler(...handlers: (Handler | false | null | undefined | '' | 0)[]): Handler {
  const branches = handlers.filter((handler): handler is Handler => Boolean(handler));
  for (const branch of branches) check('compositeHandler', 'each handler', branch, aHandler);

  return createWrapper(branches, (occurrence) => {
    const identified = overrideContext(occurrence, { $id: reportId(occurrence.context.$id) });
    const common = { ...identified, reports: new Map() };
    for (const branch of branches) {
      const receiver = receiverOf(branch);
      receiver.receive(common);
      // A report is built once and cached for all the combined handlers. But a handler that wraps another may
      // run application code, such as a filter, that modifies the error. Clear the cache so that the
      // remaining handlers see the change.
      if (receiver.behaviour.next) common.reports.clear();
    }
  });
}

/** A fixed context, or a function that returns the context for each error. */
export type ContextSource = Context | ((error: Error) => Context | undefined);

/**
 * Creates a handler that adds context to every error and then passes the error to `handler`.
 *
 * The added keys are defaults. Context from the `handle` call, the error, the current request or
 * `runWithContext` call, or an outer `handlerWith` overrides them.
 *
 * @param handler - The handler that receives the errors.
 * @param context - The context to add, or a function that returns it for each error.
 * @throws A `TypeError` if an argument is invalid.
 *
 * @example
 * const handler = handlerWith(backend, { service: 'shop' });
 */
export function handlerWith(handler: Handler, context: ContextSource): Handler {
  return createContextWrapper('handlerWith', handler, context, addDefaultContext);
}

/**
 * Creates a handler that adds context with the lowest priority to every error. Unlike with
 * {@link handlerWith}, even a `handlerWith` inside `handler` overrides the added keys. The added keys are
 * listed first in the context.
 *
 * @param handler - The handler that receives the errors.
 * @param context - The context to add, or a function that returns it for each error.
 * @throws A `TypeError` if an argument is invalid.
 *
 * @example
 * const withDefaults = handlerWithPrefix(handler, { component: 'unknown' });
 */
export function handlerWithPrefix(handler: Handler, context: ContextSource): Handler {
  return createContextWrapper('handlerWithPrefix', handler, context, addPrefix);
}

const aContextSource: Rule = {
  expected: 'an object or a function',
  accepts: (value) => anObject.accepts(value) || aFunction.accepts(value),
};

function createContextWrapper(
  owner: string,
  inner: Handler,
  source: ContextSource,
  add: (occurrence: Occurrence, context: Context | undefined) => Occurrence,
): Handler {
  check(owner, 'handler', inner, aHandler);
  check(owner, 'context', source, aContextSource);
  const fixed = typeof source === 'function' ? undefined : merge(source);
  rememberConfig(mergeConfig(EMPTY_CONFIG, fixed?.$redact), false);

  function contextFor(occurrence: Occurrence): Context | undefined {
    if (typeof source !== 'function') return fixed;
    return callOrFallback(`the context function of ${owner}`, occurrence, undefined, () =>
      source(occurrence.error),
    );
  }
  return createWrapper([inner], (occurrence) => forward(inner, add(occurrence, contextFor(occurrence))));
}

/**
 * Creates a handler that discards some errors and passes the others to `handler`.
 *
 * @param handler - The handler that receives the errors that are not discarded.
 * @param discard - Returns `true` to discard an error. If it throws or returns a promise, the error is kept.
 * @throws A `TypeError` if an argument is invalid.
 *
 * @example
 * const handler = handlerWithFilter(backend, (error) => error.name === 'AbortError');
 */
export function handlerWithFilter(
  handler: Handler,
  discard: (error: Error, context: Context) => boolean,
): Handler {
  check('handlerWithFilter', 'handler', handler, aHandler);
  check('handlerWithFilter', 'discard', discard, aFunction);
  return createWrapper([handler], (occurrence) => {
    const { error } = occurrence;
    const context = exposeContext(occurrence);
    if (callOrFallback('a filter', occurrence, false, () => discard(error, context))) return;
    // The filter function may have modified `context`. Forward the error with those changes.
    forward(handler, occurrenceOf(error, context));
  });
}

/**
 * Creates a handler from a function.
 *
 * @param fn - Receives each error and its complete context, which are not redacted. If it returns a promise,
 *   `flush` waits for that promise.
 * @throws A `TypeError` if `fn` is not a function.
 *
 * @example
 * const notifier = handlerFunc((error, context) => sendAlert(`${context.service}: ${error.message}`));
 */
export function handlerFunc(fn: (error: Error, context: Context) => unknown): Handler {
  check('handlerFunc', 'fn', fn, aFunction);
  const inner: Handler = { handle: (error, context) => fn(error as Error, context as Context) };
  return createWrapper([inner], (occurrence) => forward(inner, occurrence));
}
