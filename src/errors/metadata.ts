// The hidden marks that errhub puts on the errors that it makes.
import { setFrameLimit } from '../internal/engine.js';
import { safeGet } from '../internal/safe-access.js';

/** What an error that errhub made is for, in the chain above its `cause`. */
export type Role =
  /** Adds a position, and perhaps words in front of its cause's message. */
  | { kind: 'wrapper'; message: string }
  /** Looks like its cause and only carries something for it, so a report leaves it out. */
  | { kind: 'overlay' }
  /** Is an error in place of its cause, which is not one. */
  | { kind: 'stand-in' };

const ROLE = Symbol.for('errhub.role');

export function roleOf(error: unknown): Role | undefined {
  return safeGet(error, ROLE) as Role | undefined;
}

/** A plain `Error` that knows its role. It has no frames yet: capturing them twice would double the cost. */
export function createWrapperError(role: Role, message: string, cause: unknown): Error {
  const previousLimit = Error.stackTraceLimit;
  // With no limit that is a number, V8 does not walk the stack at all.
  setFrameLimit(undefined);
  const error = new Error(message, { cause });
  setFrameLimit(previousLimit);
  return Object.defineProperty(error, ROLE, { value: role });
}

/** Sets a property the way `Error` sets its own, so that printers do not list it. */
export function setHidden(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true, enumerable: false });
}

/** A line of source code and those around it. */
export interface SourceLines {
  before: string[];
  line: string;
  after: string[];
}

/** The code that came with a stack, by `file:line`. */
export type Sources = Record<string, SourceLines>;

/** Marks an error that `fromReport` has rebuilt, so that it happened elsewhere. Only the outermost has more than `sources`. */
export interface Origin {
  sources: Sources;
  time?: string | undefined;
  group?: string | undefined;
  page?: { release?: string } | undefined;
}

export const ORIGIN: unique symbol = /* @__PURE__ */ Symbol.for('errhub.origin');

export function originOf(error: unknown): Origin | undefined {
  return safeGet(error, ORIGIN) as Origin | undefined;
}

/** The origin of the outermost link that has one. */
export function originIn(chain: readonly unknown[]): Origin | undefined {
  return originOf(chain.find(originOf));
}
