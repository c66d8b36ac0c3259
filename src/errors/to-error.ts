import { type Callee, captureStack } from '../internal/engine.js';
import { isError, safeGet } from '../internal/safe-access.js';
import { messageOf } from './describe.js';
import { isEvent } from './events.js';
import { createWrapperError, setNonEnumerable } from './metadata.js';

/** The `name` of the error that errhub creates for a thrown value that is not an `Error`. */
export const NON_ERROR = 'NonError';

/**
 * Converts any thrown value to an `Error`.
 *
 * An error is returned unchanged. For an event such as `ErrorEvent`, the event's `error` is returned. Any
 * other value becomes an error named `NonError`, which describes the value in its message and stores the
 * value as its `cause`.
 *
 * @example
 * try {
 *   run();
 * } catch (thrown) {
 *   console.log(toError(thrown).message);
 * }
 */
export function toError(thrown: unknown): Error {
  return asError(thrown, toError);
}

/**
 * Converts any thrown value to an `Error`, like {@link toError}. If a new error is created, its stack trace
 * starts at the caller of `callee`. Without `callee`, the new error has no stack frames.
 */
export function asError(thrown: unknown, callee?: Callee): Error {
  if (isError(thrown)) return thrown;
  const inner = safeGet(thrown, 'error');
  if (isError(inner) && isEvent(thrown)) return inner;
  const error = createWrapperError({ kind: 'stand-in' }, messageOf(thrown), thrown);
  setNonEnumerable(error, 'name', NON_ERROR);
  if (callee) captureStack(error, callee);
  else setNonEnumerable(error, 'stack', `${NON_ERROR}: ${error.message}`);
  return error;
}

/**
 * Throws `error`, unless it is `null` or `undefined`. A non-error is converted to an `Error` first.
 *
 * @example
 * fs.mkdir(path, (error) => panic(error));
 */
export function panic(error: unknown): asserts error is null | undefined {
  if (error !== undefined && error !== null) throw asError(error, panic);
}

/**
 * Throws the argument if it is an error, and returns it otherwise. Use this with functions that return errors
 * instead of throwing them.
 *
 * @example
 * const port = must(parsePort(text)); // parsePort returns number | Error
 */
export function must<T>(valueOrError: T): Exclude<T, Error> {
  if (isError(valueOrError)) throw valueOrError;
  return valueOrError as Exclude<T, Error>;
}
