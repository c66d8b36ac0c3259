// What Node's engine does better than plain JavaScript, and the plain way for the others.
import { builtin, onNode } from './runtime.js';

/** What a value really is, even if it comes from another realm. Written out, as a page's types must not need Node's. */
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

function hasTag(...tags: string[]): (value: unknown) => boolean {
  return (value) => {
    try {
      return typeof value === 'object' && tags.includes(Object.prototype.toString.call(value).slice(8, -1));
    } catch {
      return false;
    }
  };
}

/** Node asks the engine. Elsewhere an object's tag must do, and any object may be a Proxy. */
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

/** Several times quicker than TextEncoder, which jsdom also lacks. */
const NodeBuffer = onNode ? builtin('node:buffer').Buffer : undefined;

export function toBytes(text: string): Uint8Array {
  return NodeBuffer ? NodeBuffer.from(text) : new TextEncoder().encode(text);
}

export function toText(bytes: Uint8Array): string {
  return NodeBuffer
    ? NodeBuffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString()
    : new TextDecoder().decode(bytes);
}

/** The size of a text in UTF-8. It avoids `TextEncoder`, so that the browser build works in Jest's jsdom environment. */
export function byteLength(text: string): number {
  if (NodeBuffer) return NodeBuffer.byteLength(text);
  let bytes = 0;
  for (const character of text) {
    bytes += character < '\x80' ? 1 : character < '\u0800' ? 2 : 2 + character.length;
  }
  return bytes;
}

/** A function whose caller a stack starts at. */
export type Callee = (...args: never[]) => unknown;

/** Gives `error` the stack of the present call, from the caller of `callee` on. */
export const captureStack: (error: Error, callee: Callee) => void = Error.captureStackTrace ?? copyStack;

function copyStack(error: Error, callee: Callee): void {
  const [first = '', ...rest] = (new Error().stack ?? '').split('\n');
  // Only V8 puts a header above the frames. The first frame is this function's.
  const [header, frames] = /^Error:? ?$/.test(first) ? [[String(error)], rest.slice(1)] : [[], rest];
  const calleeIndex = frames.findIndex((frame) => frame.split(/[\s.@]/, 8).includes(callee.name));
  error.stack = [...header, ...frames.slice(calleeIndex + 1)].join('\n');
}

/** V8 leaves an error's constructors out of its stack. In Firefox, all errors of a class would seem to come from there. */
export function hideConstructors(error: Error, outermost: Callee): void {
  if (!onNode) captureStack(error, outermost);
}

export function setFrameLimit(limit: number | undefined): void {
  // Under --frozen-intrinsics this has no effect, which only costs time.
  Reflect.set(Error, 'stackTraceLimit', limit);
}
