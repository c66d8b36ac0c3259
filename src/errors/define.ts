import { hideConstructors } from '../internal/engine.js';
import { anObject, aString, check, checkOptions, type Rule } from '../internal/options.js';
import { annotate } from './annotate.js';
import { type Context, merge, type Steering, toList, withoutReservedKeys } from './context.js';
import { joinMessages, messageOf, nameOf } from './describe.js';
import { setHidden } from './metadata.js';

/** What all errors of a defined class have in common. */
export interface ErrorDefinition {
  /** The message, unless an instance brings its own. */
  message?: string | undefined;
  code?: string | number | undefined;
  /** Become `$tags`. */
  tags?: Steering['$tags'];
}

/** What one error of a defined class is made from. */
export interface DefinedErrorInit<C> {
  message?: string | undefined;
  /** Joined to the message in order, each after a colon. */
  details?: string | readonly string[] | undefined;
  context?: (C & Steering) | undefined;
  cause?: unknown;
}

/** An error of a class made by {@link defineError}. */
export interface DefinedError<C = Context> extends Error {
  readonly code: string | number | undefined;
  readonly details: readonly string[];
  readonly context: C & Steering;
  /** Fit for an API response: it has no stack, no cause and no `$` key. */
  toJSON(): {
    name: string;
    message: string;
    code?: string | number | undefined;
    details: readonly string[];
    context: C;
  };
}

/** A class made by {@link defineError}. If `C` has required keys, so is the context. */
export interface DefinedErrorClass<C = Context> {
  new (
    ...init: Partial<C> extends C
      ? [init?: DefinedErrorInit<C>]
      : [init: DefinedErrorInit<C> & { context: C }]
  ): DefinedError<C>;
  readonly prototype: DefinedError<C>;
}

const aCode: Rule = {
  expected: 'a string or a number',
  accepts: (value) => typeof value === 'string' || typeof value === 'number',
};

/**
 * Makes an error class.
 *
 * @example
 * const OutOfStock = defineError<{ sku: string }>('OutOfStock', { message: 'out of stock', code: 'E_STOCK' });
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
      // JavaScript lets a message be passed as to any error, and a TypeError here would hide the real fault.
      const init = typeof argument === 'string' ? { message: argument } : { ...argument };
      const details = toList(init.details).map((detail) => messageOf(detail));
      super(
        details.reduce(joinMessages, init.message ?? message),
        'cause' in init ? { cause: init.cause } : {},
      );
      hideConstructors(this, new.target as never);
      if (code !== undefined) this.code = code;
      setHidden(this, 'details', details);
      this.context = merge(init.context);
      if (tags) annotate(this, { $tags: merge(tags, this.context.$tags) });
    }

    toJSON(): ReturnType<DefinedError['toJSON']> {
      const context = withoutReservedKeys(this.context);
      return { name: nameOf(this), message: this.message, code: this.code, details: this.details, context };
    }
  }
  setHidden(Defined, 'name', name);
  setHidden(Defined.prototype, 'name', name);
  return Defined as unknown as DefinedErrorClass<C>;
}
