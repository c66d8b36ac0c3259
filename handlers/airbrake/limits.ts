// Makes a notice that neither Airbrake refuses nor its SDKs cut in their own, cruder way.
import type { Json, JsonObject } from 'errhub';
import { truncate } from '../vendors/event.js';

/** Airbrake refuses a larger request. */
const MAX_NOTICE_BYTES = 64_000;
/** A report of this size leaves room for its backtraces and for what the SDK adds. */
export const MAX_REPORT_BYTES = 48_000;
const BYTES_FOR_SDK = 4000;
const MAX_STRING_LENGTH = 1024;
/** The SDK cuts `params` below this many levels, of which `params` itself is the first. */
const MAX_DEPTH = 8;

/** The frames of each error and the characters of each string, from the most generous down. */
const LIMIT_STEPS = [
  ...[100, 50, 25, 12, 6].map((frames) => [frames, MAX_STRING_LENGTH]),
  [6, 256],
  [3, 256],
  [1, 128],
  [0, 64],
] as [frames: number, characters: number][];

/** The fullest notice that fits, as plain data that a filter may change. */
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

/** How many more bytes a notice can take. */
export function bytesLeftIn(notice: unknown): number {
  return MAX_NOTICE_BYTES - BYTES_FOR_SDK - Buffer.byteLength(JSON.stringify(notice));
}

/** At the last level that the SDK keeps, nested values move up under dotted keys: `{ 'a.b': 1 }`. */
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
