// Metadata that errhub stores under symbol keys on the errors that it creates.
import { setFrameLimit } from '../internal/engine.js';

/** Describes why errhub created an error around another value. That value is the error's `cause`. */
export type Role =
  /** Created by `wrap` or `withStack`. Adds a stack trace, and optionally a prefix to the message. */
  | { kind: 'wrapper'; message: string }
  /**
   * Created by `withContext` and similar functions. Has the name and message of its cause, so reports do not
   * list it as a separate error.
   */
  | { kind: 'overlay' }
  /** Represents a thrown value that is not an error, such as a string. */
  | { kind: 'stand-in' };

const ROLE: unique symbol = Symbol.for('errhub.role');

/**
 * Returns the kind of wrapper that an error is, or `undefined` if the error is not one of errhub's wrappers.
 */
export function roleOf(error: unknown): Role | undefined {
  // This runs many times for each report. V8 optimizes a direct property read much better than `safeGet`.
  try {
    return (error as { [ROLE]?: Role } | undefined)?.[ROLE];
  } catch {
    return undefined;
  }
}

/**
 * Creates an `Error` that wraps `cause` and is tagged with `role`. The error has no stack frames. The caller
 * sets the stack afterwards, and capturing it twice would double the cost.
 */
export function createWrapperError(role: Role, message: string, cause: unknown): Error {
  const previousLimit = Error.stackTraceLimit;
  // V8 skips capturing the stack when `Error.stackTraceLimit` is not a number.
  setFrameLimit(undefined);
  const error = new Error(message, { cause });
  setFrameLimit(previousLimit);
  return Object.defineProperty(error, ROLE, { value: role });
}

/** Defines a non-enumerable property, like the built-in `message`, so that loggers do not list it. */
export function setNonEnumerable(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true, enumerable: false });
}

/** A line of source code and the lines that surround it. */
export interface SourceLines {
  /** The lines above `line`, in file order. */
  before: string[];
  /** The line that the stack frame points to. */
  line: string;
  /** The lines below `line`, in file order. */
  after: string[];
}

/** Source code excerpts for the frames of a stack trace, keyed by `file:line`. */
export type Sources = Record<string, SourceLines>;

/**
 * Metadata on an error that `fromReport` rebuilt from a report. Such an error happened somewhere else, for
 * example in a worker or a browser. The fields keep values of the original report, such as its time and its
 * `group` (a hash shared by reports of the same bug). On the error's causes, only `sources` is set.
 */
export interface Origin {
  sources: Sources;
  time?: string | undefined;
  group?: string | undefined;
  groupVersion?: 2 | undefined;
  source?: { file: string; line: number; text: string } | undefined;
  page?: { release?: string } | undefined;
}

export const ORIGIN: unique symbol = /* @__PURE__ */ Symbol.for('errhub.origin');

export function originOf(error: unknown): Origin | undefined {
  try {
    return (error as { [ORIGIN]?: Origin } | undefined)?.[ORIGIN];
  } catch {
    return undefined;
  }
}

/** Returns the metadata of the first error in a cause chain that was rebuilt by `fromReport`, if any. */
export function originIn(chain: readonly unknown[]): Origin | undefined {
  return originOf(chain.find(originOf));
}
