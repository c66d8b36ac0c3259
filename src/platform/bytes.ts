// Text as UTF-8. Node's Buffer is several times quicker than TextEncoder, which jsdom also lacks.
import { builtin, onNode } from './node.js';

const NodeBuffer = onNode ? builtin('node:buffer').Buffer : undefined;

export function toBytes(text: string): Uint8Array {
  return NodeBuffer ? NodeBuffer.from(text) : new TextEncoder().encode(text);
}

export function toText(bytes: Uint8Array): string {
  return NodeBuffer
    ? NodeBuffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString()
    : new TextDecoder().decode(bytes);
}

export function byteLength(text: string): number {
  return NodeBuffer ? NodeBuffer.byteLength(text) : toBytes(text).length;
}
