// Builds the signature of one error, which is a hash of its class, message and location. The signatures of an
// error and its causes are combined into the group, the hash that all reports of the same bug share.
import type { Sources } from '../../errors/metadata.js';
import { NON_ERROR } from '../../errors/to-error.js';
import { hash } from '../../internal/hash.js';
import { detachString, memoize, SHORT_TEXT_LENGTH } from '../../internal/memoize.js';
import { isError, safeCall } from '../../internal/safe-access.js';
import { perStack, STACK_LENGTH } from '../../internal/stack-cache.js';
import { sourceVersion } from '../source-lines.js';
import { isTimeoutName } from './handling-site.js';
import { literalsOfClass } from './literals.js';
import { constantPart, STACK_OVERFLOW, stacklessFailure } from './message.js';
import { readOrigin, recursingFunctionIn, type StackOrigin } from './origin.js';
import { traitsOf } from './traits.js';

/**
 * The details of an error that decide which bug it belongs to. They come from an Error object or a report.
 */
export interface ErrorFacts {
  name: string;
  code: string | number | undefined;
  /** The error's own message. For a wrapper, this is the text that was passed to `wrap`. */
  message: string;
  isWrapper: boolean;
  /** The frames of the stack trace, as text. */
  frames: string;
  sources: Sources | undefined;
  /** The object that has the error's other properties, such as `status`. */
  properties: unknown;
  /** For an aggregate error, the cause chain of each error inside it. */
  members: ErrorFacts[][] | undefined;
}

/**
 * The cached analysis of one stack trace. `last` has the latest error with this stack trace and its hash
 * (`signature`), because the next error is usually identical.
 */
interface StackEntry {
  frames: string;
  origin: StackOrigin;
  last?: {
    name: string;
    message: string;
    code: unknown;
    status: unknown;
    systemCall: unknown;
    signature: string;
  };
}

/**
 * Returns a hash of an error's class, code and status, the part of its message that does not depend on input,
 * and its top stack frame in the application's code.
 */
export function signatureOf(facts: ErrorFacts): string {
  const { message, code, isWrapper, properties } = facts;
  const name = isWrapper ? '' : facts.name;
  const entry = stackEntryOf(name === NON_ERROR ? '' : facts.frames, facts.sources);
  const { status, systemCall, details } = traitsOf(isWrapper ? undefined : properties);
  const { last, origin } = entry;
  const hasSameText = last?.message === message && last.name === name;
  if (hasSameText && last.code === code && last.status === status && last.systemCall === systemCall)
    return last.signature;

  const text =
    systemCall && origin.creator !== 'application'
      ? `${systemCall} @${origin.location}`
      : messageSignature(entry, name, withoutDetails(message, details), properties);
  const signature = hashOfText(`${text} ${code ?? ''} ${status ?? ''}`);
  if (message.length <= SHORT_TEXT_LENGTH)
    entry.last = { name, message: detachString(message), code, status, systemCall, signature };
  return signature;
}

/**
 * Returns extra text to hash for a timeout error, so that timeouts of different operations are different
 * bugs. The text names the HTTP route and the function that reported the error (from `siteStack`). It is
 * empty if the error or a cause has a stack frame in the application, which already identifies the operation.
 */
export function siteSignatureOf(chain: ErrorFacts[], siteStack: string, route: unknown): string {
  if (chain.some(({ frames, sources }) => stackEntryOf(frames, sources).origin.hasOwnFrame)) return '';
  return `\n${typeof route === 'string' ? route : ''} @${stackEntryOf(siteStack, undefined).origin.location}`;
}

/** Hashes text, with a cache for short text. Ids and other input were removed, so the same text is common. */
const hashOfText = (text: string): string =>
  text.length > SHORT_TEXT_LENGTH ? hash(text) : cachedHash(text);
const cachedHash = /* @__PURE__ */ memoize(500, hash);

/**
 * Returns the text to hash for an error's class, message and location. `name` is empty for an error from
 * `wrap`. Its location is used only if it has no message, so `wrap(error, 'load user')` is the same
 * everywhere.
 */
function messageSignature(
  { frames, origin }: StackEntry,
  name: string,
  message: string,
  error: unknown,
): string {
  if (name === '') return constantPart({ name, message, classLiterals: [] }, origin) || `@${origin.location}`;
  const stackless = stacklessFailure(message);
  if (stackless) return stackless;
  if (STACK_OVERFLOW.test(message)) return `stack overflow @${recursingFunctionIn(frames)}`;
  // The message of a built-in abort or timeout error is ignored, because each JavaScript engine has its own.
  const isAborted = isTimeoutName(name) && origin.creator === 'runtime';
  const words = isAborted
    ? ''
    : constantPart({ name, message, classLiterals: classLiteralsOf(error) }, origin);
  return `${name.length > 3 ? name : 'Error'} ${words} @${origin.location}`;
}

/**
 * Analyses a stack trace and caches the result until a source file changes. Throws if a source file is
 * temporarily unreadable, so that an incomplete result is not cached.
 */
function cachedEntryOf(frames: string): StackEntry {
  const slot = slotOf(frames);
  if (slot.version !== sourceVersion) Object.assign(slot, readSlot(slot.entry.frames));
  return slot.entry;
}

function readSlot(frames: string): { version: number; entry: StackEntry } {
  return { version: sourceVersion, entry: { frames, origin: readOrigin(frames) } };
}

const slotOf = /* @__PURE__ */ perStack(readSlot);

const entryWithoutSourceOf = /* @__PURE__ */ perStack(
  (frames): StackEntry => ({ frames, origin: readOrigin(frames, {}) }),
);

export function stackEntryOf(allFrames: string, sources: Sources | undefined): StackEntry {
  const frames = allFrames.length > STACK_LENGTH ? allFrames.slice(0, STACK_LENGTH) : allFrames;
  try {
    if (!sources) return cachedEntryOf(frames);
    if (Object.keys(sources).length === 0) return entryWithoutSourceOf(frames);
  } catch {
    // A source file could not be opened, for example because no file descriptor is free. Continue without the
    // source code, for this error only.
  }
  return { frames, origin: readOrigin(frames, sources ?? {}) };
}

function withoutDetails(message: string, details: string | undefined): string {
  return details && message.endsWith(details) ? message.slice(0, -details.length) : message;
}

const literalsByClass = /* @__PURE__ */ new WeakMap<object, string[]>();

/** Returns the string literals from which the error's classes build the message in their constructors. */
function classLiteralsOf(error: unknown): string[] {
  return isError(error) ? safeCall(() => literalsOfConstructor(error.constructor), []) : [];
}

function literalsOfConstructor(type: unknown): string[] {
  if (typeof type !== 'function' || type === Function.prototype) return [];
  const literals = literalsByClass.get(type) ?? [
    ...literalsOfClass(Function.prototype.toString.call(type).slice(0, STACK_LENGTH)),
    ...literalsOfConstructor(Object.getPrototypeOf(type)),
  ];
  literalsByClass.set(type, literals);
  return literals;
}
