// A context is one flat object, but a prefix has to stay beneath what handlers further in will add.
import { type Context, merge } from '../errors/context.js';
import { put } from '../errors/probe.js';
import { shared } from '../runtime/shared.js';

/** A context in two parts, of which `rest` wins. */
export interface Layers {
  prefix: Context | undefined;
  rest: Context;
}

/** For a context with a prefix: its parts, and a copy of it that shows what has been changed since. */
const prefixed = shared('prefixed', () => new WeakMap<Context, Layers & { original: Context }>());

/** One new context that remembers its parts. */
export function fromLayers({ prefix, rest }: Layers): Context {
  const context = merge(prefix, rest);
  if (prefix) prefixed.set(context, { prefix, rest, original: { ...context } });
  return context;
}

export function layersOf(context: Context): Layers {
  const known = prefixed.get(context);
  if (!known) return { prefix: undefined, rest: context };
  // A custom handler on the way may have edited the context in place.
  const prefix: Context = {};
  const rest: Context = {};
  for (const [key, value] of Object.entries(context)) {
    const edited = !Object.hasOwn(known.original, key) || !Object.is(value, known.original[key]);
    if (known.prefix && Object.hasOwn(known.prefix, key)) put(prefix, key, known.prefix[key]);
    if (edited || Object.hasOwn(known.rest, key)) put(rest, key, edited ? value : known.rest[key]);
  }
  return { prefix, rest };
}
