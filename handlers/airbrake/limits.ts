// Shrinks a notice (Airbrake's name for an event) to fit Airbrake's size limits. Otherwise the server would
// reject the notice, or the SDK would truncate it in a way that loses more data.
import type { Json, JsonObject } from 'errhub';
import { truncate } from '../vendors/event.js';

/** The largest request body that Airbrake accepts. */
const MAX_NOTICE_BYTES = 64_000;
/**
 * The default maximum size of a report for Airbrake. It is lower than `MAX_NOTICE_BYTES`, to leave space for
 * the parsed stack frames and for the fields that the SDK adds.
 */
export const MAX_REPORT_BYTES = 48_000;
const BYTES_FOR_SDK = 4000;
const MAX_STRING_LENGTH = 1024;
/**
 * The Airbrake SDK truncates data in `params` that is nested deeper than this. `params` itself is level 1.
 */
const MAX_DEPTH = 8;

/**
 * The limits that are tried in order until the event is small enough. Each pair is the maximum number of
 * stack frames per error and the maximum length of a string.
 */
const LIMIT_STEPS = [
  ...[100, 50, 25, 12, 6].map((frames) => [frames, MAX_STRING_LENGTH]),
  [6, 256],
  [3, 256],
  [1, 128],
  [0, 64],
] as [frames: number, characters: number][];

/**
 * Calls `build` with smaller and smaller limits until the event fits Airbrake's size limit. The result is a
 * plain copy, so the client's filters can safely modify it.
 */
export function fitToLimit<Notice extends { params: object }>(build: (maxFrames: number) => Notice): Notice {
  let notice: Notice | undefined;
  for (const [frames, characters] of LIMIT_STEPS) {
    const json = JSON.stringify(build(frames), (_, value) =>
      typeof value === 'string' ? truncate(value, characters) : value,
    );
    const plain = JSON.parse(json);
    notice = { ...plain, params: limitDepth(plain.params, MAX_DEPTH) };
    if (bytesLeftIn(notice) >= 0) break;
  }
  return notice as Notice;
}

/**
 * Returns how many bytes can still be added to an event. The result is negative if it is already too large.
 */
export function bytesLeftIn(notice: unknown): number {
  return MAX_NOTICE_BYTES - BYTES_FOR_SDK - Buffer.byteLength(JSON.stringify(notice));
}

/**
 * Limits the nesting of `value` to `levels` levels without losing values. Deeper objects are flattened with
 * dotted keys, so `{ a: { b: 1 } }` becomes `{ 'a.b': 1 }` at the last level.
 */
function limitDepth(value: Json, levels: number): Json {
  if (typeof value !== 'object' || value === null) return value;
  if (levels > 1) {
    if (Array.isArray(value)) return value.map((item) => limitDepth(item, levels - 1));
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, limitDepth(item, levels - 1)]),
    );
  }
  return Object.values(value).some((item) => typeof item === 'object')
    ? Object.fromEntries(leaves(value))
    : value;
}

function leaves(value: Json[] | JsonObject, prefix = ''): [string, Json][] {
  return Object.entries(value).flatMap(([key, item]): [string, Json][] =>
    typeof item === 'object' && item !== null ? leaves(item, `${prefix}${key}.`) : [[prefix + key, item]],
  );
}
