import { hideConstructors } from '../internal/engine.js';
import { anObject, aString, check, checkOptions, type Rule } from '../internal/options.js';
import { annotate } from './annotate.js';
import { type Context, merge, type Steering, toList, withoutReservedKeys } from './context.js';
import { joinMessages, messageOf, nameOf } from './describe.js';
import { setNonEnumerable } from './metadata.js';

/** The settings that all instances of a {@link defineError} class share. */
export interface ErrorDefinition {
  /** The message of instances that do not specify their own. Default: the name of the class. */
  message?: string | undefined;
  /** The value of the `code` property of every instance, such as `'E_STOCK'`. */
  code?: string | number | undefined;
  /** Tags to add to the report of every instance, as if they were passed in `$tags`. */
  tags?: Steering['$tags'];
}

/** The constructor argument of a class that was created by {@link defineError}. */
export interface DefinedErrorInit<C> {
  /** Replaces the default message of the class. */
  message?: string | undefined;
  /** Strings to append to the message, each after a colon, as in `"out of stock: teapot"`. */
  details?: string | readonly string[] | undefined;
  /** The data to include when the error is reported. */
  context?: (C & Steering) | undefined;
  /** The underlying error, which becomes the standard `cause` property. */
  cause?: unknown;
}

/** An instance of a class that was created by {@link defineError}. */
export interface DefinedError<C = Context> extends Error {
  /** The `code` from the class definition, if it has one. */
  readonly code: string | number | undefined;
  /** The `details` that were passed to the constructor, as an array. */
  readonly details: readonly string[];
  /** A shallow copy of the `context` that was passed to the constructor. */
  readonly context: C & Steering;
  /**
   * Returns a plain object for use in an API response. The object has no stack, no cause and no reserved
   * context keys such as `$user`. Its values are not redacted.
   */
  toJSON(): {
    name: string;
    message: string;
    code?: string | number | undefined;
    details: readonly string[];
    context: C;
  };
}

/**
 * An error class that was created by {@link defineError}. If the context type `C` has required keys, the
 * constructor requires a `context`.
 */
export interface DefinedErrorClass<C = Context> {
  /** Creates an error from an optional message, details, context and cause. */
  new (
    ...init: Partial<C> extends C
      ? [init?: DefinedErrorInit<C>]
      : [init: DefinedErrorInit<C> & { context: C }]
  ): DefinedError<C>;
  /** The prototype of the instances. TypeScript uses it to narrow the type after `instanceof`. */
  readonly prototype: DefinedError<C>;
}

const aCode: Rule = {
  expected: 'a string or a number',
  accepts: (value) => typeof value === 'string' || typeof value === 'number',
};

/**
 * Creates a subclass of `Error` with a name, a default message, a code and a typed context.
 *
 * @param name - The name of the class, which is also the `name` of its instances.
 * @param definition - The default message, and the code and tags of all instances.
 * @throws A `TypeError` if `name` or an option is invalid.
 *
 * @example
 * const OutOfStock = defineError<{ sku: string }>('OutOfStock', {
 *   message: 'out of stock',
 *   code: 'E_STOCK',
 * });
 * throw new OutOfStock({ context: { sku: 'A-1' } });
 */
export function defineError<C extends object = Context>(
  name: string,
  definition: ErrorDefinition = {},
): DefinedErrorClass<C> {
  check('defineError', 'name', name, aString);
  checkOptions('defineError', definition, { message: aString, code: aCode, tags: anObject });
  const { message = name, code } = definition;
  const tags = definition.tags && merge(definition.tags);

  class Defined extends Error {
    declare readonly code: string | number | undefined;
    declare readonly details: readonly string[];
    readonly context: Context;

    constructor(argument?: DefinedErrorInit<Context> | string) {
      // JavaScript callers may pass a message string, as they would to `new Error()`. Accept it, because
      // throwing a TypeError here would mask the error that they are trying to throw.
      const init = typeof argument === 'string' ? { message: argument } : { ...argument };
      const details = toList(init.details).map((detail) => messageOf(detail));
      const options = 'cause' in init ? { cause: init.cause } : {};
      super(details.reduce(joinMessages, init.message ?? message), options);
      hideConstructors(this, new.target as never);
      if (code !== undefined) this.code = code;
      setNonEnumerable(this, 'details', details);
      this.context = merge(init.context);
      if (tags) annotate(this, { $tags: merge(tags, this.context.$tags) });
    }

    toJSON(): ReturnType<DefinedError['toJSON']> {
      const context = withoutReservedKeys(this.context);
      return { name: nameOf(this), message: this.message, code: this.code, details: this.details, context };
    }
  }
  setNonEnumerable(Defined, 'name', name);
  setNonEnumerable(Defined.prototype, 'name', name);
  return Defined as unknown as DefinedErrorClass<C>;
}
