// Builds the signature of one error: the text that this error contributes to the hash of its group.
import { DEFAULT_LIMITS } from '../../data/snapshot.js';
import type { Sources } from '../../errors/metadata.js';
import { NON_ERROR } from '../../errors/to-error.js';
import { detachString, memoizeLong, SHORT_TEXT_LENGTH, STACK_LENGTH } from '../../internal/memoize.js';
import { isArray, isError, safeCall, safeGet } from '../../internal/safe-access.js';
import { isTimeoutName } from './handling-site.js';
import { literalsOfClass } from './literals.js';
import { constantPart, STACK_OVERFLOW, stacklessFailure } from './message.js';
import { readOrigin, type StackOrigin } from './origin.js';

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
  origin: StackOrigin;
  last?: { name: string; message: string; signature: string };
}

/** Operating systems assign ports from this number upwards at random. */
const FIRST_EPHEMERAL_PORT = 32_768;

/** Returns the error's class, code and status, the constant part of its message, and its top own frame. */
export function signatureOf(facts: ErrorFacts): string {
  const { name, code = '', isWrapper, properties } = facts;
  const entry = stackEntryOf(name === NON_ERROR ? '' : facts.frames, facts.sources);
  if (isWrapper) return cachedSignature(entry, '', facts.message, undefined);
  const syscall = entry.origin.creator === 'application' ? undefined : systemCallOf(properties);
  const signature =
    syscall === undefined
      ? cachedSignature(entry, name, withoutDetails(facts.message, properties), properties)
      : `${syscall} @${entry.origin.location}`;
  return `${signature} ${code} ${statusOf(properties) ?? ''}`;
}

/**
 * Returns the text that tells timeouts apart if nothing in their cause chain does. This is the function that
 * handled the error, or the route if a middleware handled it.
 */
export function siteSignatureOf(chain: ErrorFacts[], siteStack: string, route: unknown): string {
  if (chain.some(({ frames, sources }) => stackEntryOf(frames, sources).origin.hasOwnFrame)) return '';
  return `\n${typeof route === 'string' ? route : ''} @${stackEntryOf(siteStack, undefined).origin.location}`;
}

/** Returns the HTTP status of an error, or the exit code of a failed command. */
export function statusOf(error: unknown): number | undefined {
  const response = safeGet(error, 'response');
  const status =
    asStatus(safeGet(error, 'status')) ??
    asStatus(safeGet(error, 'statusCode')) ??
    asStatus(safeGet(error, 'exitCode'));
  return (
    status ??
    (response
      ? (asStatus(safeGet(response, 'status')) ?? asStatus(safeGet(response, 'statusCode')))
      : undefined)
  );
}

function asStatus(value: unknown): number | undefined {
  return typeof value === 'number' && value >= 0 && value < 600 ? value : undefined;
}

function cachedSignature(entry: StackEntry, name: string, message: string, error: unknown): string {
  if (entry.last?.message === message && entry.last.name === name) return entry.last.signature;
  const signature = detachString(messageSignature(entry.origin, name, message, error));
  if (message.length <= SHORT_TEXT_LENGTH) entry.last = { name, message: detachString(message), signature };
  return signature;
}

/** `name` is empty for a wrapper. A wrapper with a message is the same step wherever it is called from. */
function messageSignature(origin: StackOrigin, name: string, message: string, error: unknown): string {
  if (name === '') return constantPart({ name, message, classLiterals: [] }, origin) || `@${origin.location}`;
  const stackless = stacklessFailure(message);
  if (stackless) return stackless;
  if (STACK_OVERFLOW.test(message)) return `stack overflow @${origin.recursingFunction}`;
  // Each engine has its own wording for an aborted operation.
  const isAborted = isTimeoutName(name) && origin.creator === 'runtime';
  const words = isAborted
    ? ''
    : constantPart({ name, message, classLiterals: classLiteralsOf(error) }, origin);
  return `${name.length > 3 ? name : 'Error'} ${words} @${origin.location}`;
}

/** Throws if a source file cannot be read at the moment, so that an incomplete result is not cached. */
const cachedEntryOf = /* @__PURE__ */ memoizeLong(
  STACK_LENGTH,
  (frames): StackEntry => ({ origin: readOrigin(frames) }),
);

function stackEntryOf(allFrames: string, sources: Sources | undefined): StackEntry {
  const frames = allFrames.length > STACK_LENGTH ? allFrames.slice(0, STACK_LENGTH) : allFrames;
  try {
    if (!sources) return cachedEntryOf(frames);
  } catch {
    // No file descriptor is free. Group this one error without its source code.
  }
  return { origin: readOrigin(frames, sources ?? {}) };
}

/** The port tells a refused database connection from a refused cache connection. */
function systemCallOf(error: unknown): string | undefined {
  const syscall = safeGet(error, 'syscall');
  if (typeof syscall !== 'string') return undefined;
  const port = safeGet(error, 'port');
  // Node appends the program's path to `spawn`.
  return `${syscall.replace(/ .*[\\/]/, ' ')} ${typeof port === 'number' && port < FIRST_EPHEMERAL_PORT ? port : ''}`;
}

/** Removes the `details` that a `defineError` class appends to its message. */
function withoutDetails(message: string, error: unknown): string {
  const details = safeGet(error, 'details');
  if (!isArray(details) || typeof safeGet(details, 0) !== 'string') return message;
  const suffix = safeCall(() => `: ${details.slice(0, DEFAULT_LIMITS.items).join(': ')}`, '');
  return suffix && message.endsWith(suffix) ? message.slice(0, -suffix.length) : message;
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
