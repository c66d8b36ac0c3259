import { type Callee, captureStack } from '../internal/engine.js';
import { aString, checkOptions, oneOf } from '../internal/options.js';
import { summarizeMembers } from './describe.js';
import { asError } from './to-error.js';

/** Options for {@link MultiErrorBuilder}. */
export interface MultiErrorOptions {
  /** The message of the `AggregateError`. Default: a summary of the first five errors. */
  message?: string | undefined;
  /**
   * What to return if exactly one error was added. `'alwaysWrap'` wraps the error in an `AggregateError`, and
   * `'returnSingle'` returns it unchanged. Default: `'alwaysWrap'`.
   */
  singleWrapMode?: 'alwaysWrap' | 'returnSingle' | undefined;
}

/**
 * Collects several errors and combines them into one `AggregateError`.
 *
 * @example
 * const errors = new MultiErrorBuilder({ message: 'import failed' });
 * for (const row of rows) errors.add(validate(row));
 * const error = errors.errorOrUndefined();
 * if (error) throw error;
 */
export class MultiErrorBuilder {
  private readonly errors: Error[] = [];
  private readonly options: MultiErrorOptions;

  /**
   * Creates a builder that has no errors yet.
   *
   * @throws A `TypeError` if an option is invalid.
   */
  constructor(options: MultiErrorOptions = {}) {
    checkOptions('MultiErrorBuilder', options, {
      message: aString,
      singleWrapMode: oneOf('alwaysWrap', 'returnSingle'),
    });
    this.options = { ...options };
  }

  /**
   * Adds an error. `null` and `undefined` are ignored, and other non-errors are converted to an `Error`.
   *
   * @returns This builder, for chaining.
   */
  add(error: unknown): this {
    if (error !== undefined && error !== null) this.errors.push(asError(error, this.add));
    return this;
  }

  /** Combines the errors that were added so far into one error. Returns `undefined` if there are none. */
  errorOrUndefined(): Error | undefined {
    return combine(this.errors, this.options, this.errorOrUndefined);
  }
}

/**
 * Combines several errors into one. To collect errors in a loop, use {@link MultiErrorBuilder} instead.
 *
 * @param errors - The errors to combine. `null` and `undefined` are ignored.
 * @returns `undefined` for no errors, the error itself for one, and an `AggregateError` for several.
 *
 * @example
 * const error = joinErrors(writeError, closeError);
 * if (error) throw error;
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
