import { type Context, merge } from '../errors/context.js';
import { aFunction, anObject, check, type Rule } from '../runtime/options.js';
import { consult } from './contain.js';
import { createWrapper } from './create.js';
import { forward } from './dispatch.js';
import { aHandler, type Handler } from './handler.js';
import { fromLayers, type Layers, layersOf } from './layers.js';

/** A context, or a function that gives one for each error. */
export type ContextSource = Context | ((error: Error) => Context | undefined);

/**
 * Adds context to every error. Any other source wins over it, and so does a `handlerWith` further out.
 *
 * @example
 * const handler = handlerWith(backend, { service: 'shop' });
 */
export function handlerWith(handler: Handler, context: ContextSource): Handler {
  return adding('handlerWith', handler, context, (own, { prefix, rest }) => ({
    prefix,
    rest: merge(own, rest),
  }));
}

/**
 * Like {@link handlerWith}, but its keys come first, and lose to a `handlerWith` that it wraps.
 *
 * @example
 * const withDefaults = handlerWithPrefix(handler, { component: 'unknown' });
 */
export function handlerWithPrefix(handler: Handler, context: ContextSource): Handler {
  return adding('handlerWithPrefix', handler, context, (own, { prefix, rest }) => ({
    prefix: merge(own, prefix),
    rest,
  }));
}

const aContextSource: Rule = {
  expected: 'an object or a function',
  accepts: (value) => anObject.accepts(value) || aFunction.accepts(value),
};

function adding(
  owner: string,
  inner: Handler,
  source: ContextSource,
  add: (own: Context | undefined, layers: Layers) => Layers,
): Handler {
  check(owner, 'handler', inner, aHandler);
  check(owner, 'context', source, aContextSource);
  const fixed = typeof source === 'function' ? undefined : merge(source);

  function contextFor(error: Error): Context | undefined {
    if (typeof source !== 'function') return fixed;
    return consult(`the context function of ${owner}`, error, undefined, () => source(error));
  }
  return createWrapper(inner, (error, context) => {
    forward(inner, error, fromLayers(add(contextFor(error), layersOf(context))));
  });
}
