// Builds the signature of one error: the value that this error contributes to the hash of its group.
import type { Sources } from '../../errors/metadata.js';
import { NON_ERROR } from '../../errors/to-error.js';
import { hash } from '../../internal/hash.js';
import { detachString, memoize, SHORT_TEXT_LENGTH } from '../../internal/memoize.js';
import { isError, safeCall } from '../../internal/safe-access.js';
import { perStack, STACK_LENGTH } from '../../internal/stack-cache.js';
import { isTimeoutName } from './handling-site.js';
import { literalsOfClass } from './literals.js';
import { constantPart, STACK_OVERFLOW, stacklessFailure } from './message.js';
import { readOrigin, recursingFunctionIn, type StackOrigin } from './origin.js';
import { traitsOf } from './traits.js';

/** The facts about one error that its group depends on. They come from a live error or from a report. */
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

/** What is cached for each distinct stack. One stack usually has the same message each time. */
interface StackEntry {
  frames: string;
  origin: StackOrigin;
  last?: { name: string; message: string; code: unknown; status: unknown; signature: string };
}

/** Returns a hash of the error's class, code and status, the constant part of its message, and its top own frame. */
export function signatureOf(facts: ErrorFacts): string {
  const { message, code, isWrapper, properties } = facts;
  const name = isWrapper ? '' : facts.name;
  const entry = stackEntryOf(name === NON_ERROR ? '' : facts.frames, facts.sources);
  const { status, systemCall, details } = traitsOf(isWrapper ? undefined : properties);
  const { last, origin } = entry;
  if (last?.message === message && last.name === name && last.code === code && last.status === status)
    return last.signature;

  const text =
    systemCall && origin.creator !== 'application'
      ? `${systemCall} @${origin.location}`
      : messageSignature(entry, name, withoutDetails(message, details), properties);
  const signature = hashOfText(`${text} ${code ?? ''} ${status ?? ''}`);
  if (message.length <= SHORT_TEXT_LENGTH)
    entry.last = { name, message: detachString(message), code, status, signature };
  return signature;
}

/**
 * Returns the text that tells timeouts apart if nothing in their cause chain does. This is the function that
 * handled the error, or the route if a middleware handled it.
 */
export function siteSignatureOf(chain: ErrorFacts[], siteStack: string, route: unknown): string {
  if (chain.some(({ frames, sources }) => stackEntryOf(frames, sources).origin.hasOwnFrame)) return '';
  return `\n${typeof route === 'string' ? route : ''} @${stackEntryOf(siteStack, undefined).origin.location}`;
}

/** Messages that differ only in their input give the same text, so its hash is cached too. */
const hashOfText = (text: string): string =>
  text.length > SHORT_TEXT_LENGTH ? hash(text) : cachedHash(text);
const cachedHash = /* @__PURE__ */ memoize(500, hash);

/** `name` is empty for a wrapper. A wrapper with a message is the same step wherever it is called from. */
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
  // Each engine has its own wording for an aborted operation.
  const isAborted = isTimeoutName(name) && origin.creator === 'runtime';
  const words = isAborted
    ? ''
    : constantPart({ name, message, classLiterals: classLiteralsOf(error) }, origin);
  return `${name.length > 3 ? name : 'Error'} ${words} @${origin.location}`;
}

/** Throws if a source file cannot be read at the moment, so that an incomplete result is not cached. */
const cachedEntryOf = /* @__PURE__ */ perStack(
  (frames): StackEntry => ({ frames, origin: readOrigin(frames) }),
);

const entryWithoutSourceOf = /* @__PURE__ */ perStack(
  (frames): StackEntry => ({ frames, origin: readOrigin(frames, {}) }),
);

export function stackEntryOf(allFrames: string, sources: Sources | undefined): StackEntry {
  const frames = allFrames.length > STACK_LENGTH ? allFrames.slice(0, STACK_LENGTH) : allFrames;
  try {
    if (!sources) return cachedEntryOf(frames);
    if (Object.keys(sources).length === 0) return entryWithoutSourceOf(frames);
  } catch {
    // No file descriptor is free. Group this one error without its source code.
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
