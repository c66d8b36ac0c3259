import { LOOKAHEAD, withoutSpans } from '../base/cut.js';
import { toText } from '../platform/bytes.js';
import type { Facts } from './facts.js';
import type { Snapshot } from './snapshot.js';

/** No character takes more bytes than this. */
const BYTES_PER_CHARACTER = 3;

/** Bytes that are text, as text. Anything else stays as it is. Decoding is slow, so it stops soon after the cut. */
export function asText(value: unknown, snapshot: Snapshot): unknown {
  if (!ArrayBuffer.isView(value)) return value;
  const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  if (bytes.subarray(0, 1024).includes(0)) return value;
  const { room } = snapshot;
  const needed = (room + LOOKAHEAD + 1) * BYTES_PER_CHARACTER;
  if (bytes.length <= needed) return toText(bytes);
  const start = toText(bytes.subarray(0, needed));
  const head = withoutSpans(start, snapshot.find(start, room), room);
  return head.replace(/\+\d+ chars\]$/, `of ${bytes.length} bytes]`);
}

/** A child process's output as text, and once: Node's `output` and execa's `stdio` repeat it. */
export function decodeOutput(facts: Facts, snapshot: Snapshot): void {
  if (facts.stdout === undefined && facts.stderr === undefined) return;
  for (const key of ['stdout', 'stderr', 'all']) facts[key] &&= asText(facts[key], snapshot);
  for (const key of ['output', 'stdio']) {
    const streams = facts[key];
    if (Array.isArray(streams))
      facts[key] =
        streams.length > 3 ? streams.slice(0, 16).map((stream) => asText(stream, snapshot)) : undefined;
  }
}
