// An application reports the same few stack traces again and again. This cache has one record for each
// distinct stack trace, so that slow work on it, such as applying source maps or redacting, is done once.
import { detachString } from './memoize.js';

/**
 * A cache entry: the frames of one stack trace (without the error's message), and the values that were
 * computed from them.
 */
interface StackRecord {
  readonly frames: string;
  readonly results: unknown[];
}

/** Longer stack traces are not cached. A typical one has about 1,000 characters. */
export const STACK_LENGTH = 8192;
const BUCKETS = 251;
const BUCKET_SIZE = 8;

const buckets: StackRecord[][] = [];
let resultCount = 0;

/**
 * Returns the cache entry for a stack trace, and creates it if needed. A `Map` would be slower, because it
 * hashes every character. This picks a bucket from the length and two characters, and then compares the few
 * stack traces in that bucket.
 */
function recordOf(frames: string): StackRecord {
  const { length } = frames;
  if (length > STACK_LENGTH) return { frames, results: [] };
  const index =
    (length * 31 + (frames.charCodeAt(length >> 2) || 0) * 7 + (frames.charCodeAt(length >> 3) || 0)) %
    BUCKETS;
  buckets[index] ??= [];
  const bucket = buckets[index];
  for (const record of bucket) if (record.frames === frames) return record;
  const record = { frames: detachString(frames), results: [] };
  if (bucket.unshift(record) > BUCKET_SIZE) bucket.pop();
  return record;
}

/**
 * Returns the cached string that equals `frames` (the text of a stack trace). Later cache lookups with that
 * string are faster, because V8 can compare it by memory address instead of character by character.
 */
export function internFrames(frames: string): string {
  return recordOf(frames).frames;
}

/** Memoizes `compute`, so that it runs once for each distinct stack trace that is in the cache. */
export function perStack<T>(compute: (frames: string) => T): (frames: string) => T {
  const slot = resultCount++;
  return (text) => {
    const { frames, results } = recordOf(text);
    results[slot] ??= compute(frames);
    return results[slot] as T;
  };
}
