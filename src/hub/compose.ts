// The handlers that stand in front of others.

import {
  addBeneath,
  addOnTop,
  addPrefix,
  exposeContext,
  type Occurrence,
  occurrenceOf,
} from '../context/occurrence.js';
import { callOrFallback } from '../diagnostics/callback-failure.js';
import { type Context, merge } from '../errors/context.js';
import { aFunction, anObject, check, type Rule } from '../internal/options.js';
import { allTrue } from '../internal/time.js';
import { EMPTY_CONFIG, mergeConfig, rememberConfig } from '../redact/config.js';
import { reportId } from '../report/report.js';
import { createHandler } from './create-handler.js';
import { forward } from './handle.js';
import { aHandler, type Handler } from './handler.js';
import { close, flush } from './lifecycle.js';
import type { HandlerBehaviour } from './receiver.js';
import { receiverOf } from './registry.js';

/**
 * Gives each error to all of the handlers, in order and under one `$id`, whatever the others do.
 * Falsy entries are skipped.
 *
 * @example
 * const handler = compositeHandler(consoleHandler(), dsn && sentryHandler({ dsn }));
 */
export function compositeHandler(...handlers: (Handler | false | null | undefined | '' | 0)[]): Handler {
  const branches = handlers.filter((handler): handler is Handler => Boolean(handler));
  for (const branch of branches) check('compositeHandler', 'each handler', branch, aHandler);

  return createWrapper(branches, (occurrence) => {
    const identified = addOnTop(occurrence, { $id: reportId(occurrence.context.$id) });
    const common = { ...identified, reports: new Map() };
    for (const branch of branches) {
      const receiver = receiverOf(branch);
      receiver.receive(common);
      // The program's code behind it may have changed the error, which the later branches are to see.
      if (receiver.behaviour.next) common.reports.clear();
    }
  });
}

/** A context, or a function that gives one for each error. */
export type ContextSource = Context | ((error: Error) => Context | undefined);

/**
 * Adds context to every error. Any other source wins over it, and so does a `handlerWith` further out.
 *
 * @example
 * const handler = handlerWith(backend, { service: 'shop' });
 */
export function handlerWith(handler: Handler, context: ContextSource): Handler {
  return createContextWrapper('handlerWith', handler, context, addBeneath);
}

/**
 * Like {@link handlerWith}, but its keys come first, and lose to a `handlerWith` that it wraps.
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
 * Discards the errors for which `discard` is true. If it throws, the error goes through.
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
    // The filter may have edited the context.
    forward(handler, occurrenceOf(error, context));
  });
}

/**
 * Makes a handler of a function, which may be async.
 *
 * @example
 * const pager = handlerFunc((error, context) => page(`${context.service}: ${error.message}`));
 */
export function handlerFunc(fn: (error: Error, context: Context) => unknown): Handler {
  check('handlerFunc', 'fn', fn, aFunction);
  const inner: Handler = { handle: (error, context) => fn(error as Error, context as Context) };
  return createWrapper([inner], (occurrence) => forward(inner, occurrence));
}

/** Creates a handler that passes errors to the `next` handlers, and also calls their `flush` and `close`. */
function createWrapper(next: Handler[], receive: HandlerBehaviour['receive']): Required<Handler> {
  return createHandler({
    receive,
    next,
    flush: (timeoutMs) => allTrue(next.map((handler) => flush(handler, timeoutMs))),
    close: (timeoutMs) => allTrue(next.map((handler) => close(handler, timeoutMs))),
  });
}
