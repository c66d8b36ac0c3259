import { type Callee, captureStack } from '../internal/engine.js';
import { isError, safeGet } from '../internal/safe-access.js';
import { messageOf } from './describe.js';
import { isEvent } from './events.js';
import { createWrapperError, setHidden } from './metadata.js';

/** What a thrown value that is not an error is called. */
export const NON_ERROR = 'NonError';

/**
 * An error stays itself, and an error event gives its error. Any other value becomes an error that describes it and
 * keeps it as its `cause`.
 *
 * @example
 * try { run(); } catch (thrown) { return toError(thrown); }
 */
export function toError(thrown: unknown): Error {
  return asError(thrown, toError);
}

/** {@link toError}, with frames from the caller of `callee` on, or none if no caller is to blame. */
export function asError(thrown: unknown, callee?: Callee): Error {
  if (isError(thrown)) return thrown;
  const inner = safeGet(thrown, 'error');
  if (isError(inner) && isEvent(thrown)) return inner;
  const error = createWrapperError({ kind: 'stand-in' }, messageOf(thrown), thrown);
  setHidden(error, 'name', NON_ERROR);
  if (callee) captureStack(error, callee);
  else setHidden(error, 'stack', `${NON_ERROR}: ${error.message}`);
  return error;
}

/**
 * Throws, unless `error` is `null` or `undefined`.
 *
 * @example
 * fs.mkdir(path, (error) => panic(error));
 */
export function panic(error: unknown): asserts error is null | undefined {
  if (error !== undefined && error !== null) throw asError(error, panic);
}

/**
 * Throws its argument if that is an error, and returns it otherwise.
 *
 * @example
 * const port = must(parsePort(text)); // parsePort gives number | Error
 */
export function must<T>(valueOrError: T): Exclude<T, Error> {
  if (isError(valueOrError)) throw valueOrError;
  return valueOrError as Exclude<T, Error>;
}
