import { toText } from '../platform/bytes.js';
import type { Facts } from './facts.js';

/** `execSync` keeps no more than this by default. */
const MAX_BYTES = 1024 * 1024;

/** Bytes that are text, as text. Anything else stays as it is. */
export function asText(value: unknown): unknown {
  if (!ArrayBuffer.isView(value)) return value;
  const bytes = new Uint8Array(value.buffer, value.byteOffset, Math.min(value.byteLength, MAX_BYTES));
  return bytes.subarray(0, 1024).includes(0) ? value : toText(bytes);
}

/** A child process's output as text, and once: Node's `output` and execa's `stdio` repeat it. */
export function decodeOutput(facts: Facts): void {
  if (facts.stdout === undefined && facts.stderr === undefined) return;
  for (const key of ['stdout', 'stderr', 'all']) facts[key] &&= asText(facts[key]);
  for (const key of ['output', 'stdio']) {
    const streams = facts[key];
    if (Array.isArray(streams))
      facts[key] = streams.length > 3 ? streams.slice(0, 16).map(asText) : undefined;
  }
}
