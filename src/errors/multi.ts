import { type Callee, captureStack } from '../internal/engine.js';
import { aString, checkOptions, oneOf } from '../internal/options.js';
import { summarizeMembers } from './describe.js';
import { asError } from './to-error.js';

/** Options of {@link MultiErrorBuilder}. */
export interface MultiErrorOptions {
  /** Default: a summary of the first five errors. */
  message?: string | undefined;
  /** Whether a single error is wrapped like several (the default), or given as it is. */
  singleWrapMode?: 'alwaysWrap' | 'returnSingle' | undefined;
}

/**
 * Collects errors into one `AggregateError`.
 *
 * @example
 * const errors = new MultiErrorBuilder({ message: 'import failed' });
 * for (const row of rows) errors.add(validate(row));
 * panic(errors.errorOrUndefined());
 */
export class MultiErrorBuilder {
  private readonly errors: Error[] = [];
  private readonly options: MultiErrorOptions;

  constructor(options: MultiErrorOptions = {}) {
    checkOptions('MultiErrorBuilder', options, {
      message: aString,
      singleWrapMode: oneOf('alwaysWrap', 'returnSingle'),
    });
    this.options = { ...options };
  }

  /** Adds an error. `null` and `undefined` are skipped. */
  add(error: unknown): this {
    if (error !== undefined && error !== null) this.errors.push(asError(error, this.add));
    return this;
  }

  /** The errors so far as one, or `undefined` if there are none. */
  errorOrUndefined(): Error | undefined {
    return combine(this.errors, this.options, this.errorOrUndefined);
  }
}

/**
 * Skips nullish arguments, and gives `undefined`, the single error or an `AggregateError`.
 *
 * @example
 * panic(joinErrors(writeError, closeError));
 */
export function joinErrors(...errors: unknown[]): Error | undefined {
  const present = errors.flatMap((error) =>
    error === undefined || error === null ? [] : [asError(error, joinErrors)],
  );
  return combine(present, { singleWrapMode: 'returnSingle' }, joinErrors);
}

function combine(errors: Error[], options: MultiErrorOptions, callee: Callee): Error | undefined {
  if (errors.length === 0 || (errors.length === 1 && options.singleWrapMode === 'returnSingle')) {
    return errors[0];
  }
  const aggregate = new AggregateError(errors, options.message ?? summarizeMembers(errors));
  captureStack(aggregate, callee);
  return aggregate;
}
