// Helpers that use faster or more exact Node.js and V8 APIs where they exist, and plain JavaScript elsewhere.
import { builtin, onNode } from './runtime.js';

/**
 * The functions of `node:util/types` that errhub uses. They also recognize values from another realm, such as
 * a `vm` context. The types are declared here so that browser projects do not need `@types/node`.
 */
interface TypeChecks {
  isAnyArrayBuffer(value: unknown): value is ArrayBufferLike;
  isBoxedPrimitive(value: unknown): boolean;
  isDate(value: unknown): value is Date;
  isMap(value: unknown): value is Map<unknown, unknown>;
  isNativeError(value: unknown): value is Error;
  isPromise(value: unknown): value is Promise<unknown>;
  isProxy(value: unknown): boolean;
  isRegExp(value: unknown): value is RegExp;
  isSet(value: unknown): value is Set<unknown>;
}

/** Returns a function that checks an object's `Object.prototype.toString` tag, as in `[object Date]`. */
function hasTag(...tags: string[]): (value: unknown) => boolean {
  return (value) => {
    try {
      return typeof value === 'object' && tags.includes(Object.prototype.toString.call(value).slice(8, -1));
    } catch {
      return false;
    }
  };
}

/**
 * Checks for built-in types. On Node.js, these are the functions of `node:util/types`. Other runtimes compare
 * the `toString` tag. They cannot detect a Proxy, so `isProxy` always returns true there.
 */
export const typeChecks: TypeChecks = onNode
  ? builtin('node:util/types')
  : ({
      isAnyArrayBuffer: hasTag('ArrayBuffer', 'SharedArrayBuffer'),
      isBoxedPrimitive: hasTag('BigInt', 'Boolean', 'Number', 'String', 'Symbol'),
      isDate: hasTag('Date'),
      isMap: hasTag('Map'),
      isNativeError: hasTag('Error'),
      isPromise: hasTag('Promise'),
      isProxy: (_) => true,
      isRegExp: hasTag('RegExp'),
      isSet: hasTag('Set'),
    } as TypeChecks);

/**
 * Node's `Buffer` class, if available. It is several times faster than `TextEncoder`, and it also works in
 * jsdom, which has no `TextEncoder`.
 */
const NodeBuffer = onNode ? builtin('node:buffer').Buffer : undefined;

export function toBytes(text: string): Uint8Array {
  return NodeBuffer ? NodeBuffer.from(text) : new TextEncoder().encode(text);
}

export function toText(bytes: Uint8Array): string {
  return NodeBuffer
    ? NodeBuffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString()
    : new TextDecoder().decode(bytes);
}

/**
 * Returns the size of a string in UTF-8 bytes. This function avoids `TextEncoder`, so that the browser build
 * works in Jest's jsdom environment.
 */
export function byteLength(text: string): number {
  if (NodeBuffer) return NodeBuffer.byteLength(text);
  let bytes = 0;
  for (const character of text) {
    bytes += character < '\x80' ? 1 : character < '\u0800' ? 2 : 2 + character.length;
  }
  return bytes;
}

/**
 * A function to leave out of a captured stack trace. The stack trace starts at the caller of this function.
 */
export type Callee = (...args: never[]) => unknown;

/**
 * Sets `error.stack` to the current stack trace, starting at the caller of `callee`. This is
 * `Error.captureStackTrace`, with a fallback for engines that lack it.
 */
export const captureStack: (error: Error, callee: Callee) => void = Error.captureStackTrace ?? copyStack;

function copyStack(error: Error, callee: Callee): void {
  const [first = '', ...rest] = (new Error().stack ?? '').split('\n');
  // Only V8 starts a stack trace with an "Error" header line. Both cases skip the first stack frame, which is
  // `copyStack` itself.
  const [header, frames] = /^Error:? ?$/.test(first) ? [[String(error)], rest.slice(1)] : [[], rest];
  const calleeIndex = frames.findIndex((frame) => frame.split(/[\s.@]/, 8).includes(callee.name));
  error.stack = [...header, ...frames.slice(calleeIndex + 1)].join('\n');
}

/**
 * Removes the frames of the error's constructors from its stack trace. V8 does this automatically, but
 * Firefox does not. There, every error of a class would appear to come from the constructor.
 */
export function hideConstructors(error: Error, outermost: Callee): void {
  if (!onNode) captureStack(error, outermost);
}

export function setFrameLimit(limit: number | undefined): void {
  // With `--frozen-intrinsics`, the limit is read-only and `Reflect.set` fails without throwing. The only
  // effect is that errhub runs a little slower.
  Reflect.set(Error, 'stackTraceLimit', limit);
}
