import { aFunction, anObject, check, type Rule } from '../base/options.js';
import { type Context, merge } from '../errors/context.js';
import { addBeneath, addPrefix, type Occurrence } from '../errors/occurrence.js';
import { callOrFallback } from '../output/failure.js';
import { addChoices, NO_CHOICES, rememberChoices } from '../redact/options.js';
import { createWrapper } from './create.js';
import { forward } from './handle.js';
import { aHandler, type Handler } from './handler.js';

/** A context, or a function that gives one for each error. */
export type ContextSource = Context | ((error: Error) => Context | undefined);

/**
 * Adds context to every error. Any other source wins over it, and so does a `handlerWith` further out.
 *
 * @example
 * const handler = handlerWith(backend, { service: 'shop' });
 */
export function handlerWith(handler: Handler, context: ContextSource): Handler {
  return adding('handlerWith', handler, context, addBeneath);
}

/**
 * Like {@link handlerWith}, but its keys come first, and lose to a `handlerWith` that it wraps.
 *
 * @example
 * const withDefaults = handlerWithPrefix(handler, { component: 'unknown' });
 */
export function handlerWithPrefix(handler: Handler, context: ContextSource): Handler {
  return adding('handlerWithPrefix', handler, context, addPrefix);
}

const aContextSource: Rule = {
  expected: 'an object or a function',
  accepts: (value) => anObject.accepts(value) || aFunction.accepts(value),
};

function adding(
  owner: string,
  inner: Handler,
  source: ContextSource,
  add: (occurrence: Occurrence, context: Context | undefined) => Occurrence,
): Handler {
  check(owner, 'handler', inner, aHandler);
  check(owner, 'context', source, aContextSource);
  const fixed = typeof source === 'function' ? undefined : merge(source);
  rememberChoices(addChoices(NO_CHOICES, fixed?.$redact));

  function contextFor(occurrence: Occurrence): Context | undefined {
    if (typeof source !== 'function') return fixed;
    return callOrFallback(`the context function of ${owner}`, occurrence, undefined, () =>
      source(occurrence.error),
    );
  }
  return createWrapper(inner, (occurrence) => forward(inner, add(occurrence, contextFor(occurrence))));
}
