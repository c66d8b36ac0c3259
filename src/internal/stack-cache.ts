// A program reports the same few stack traces again and again. This cache has one record for each distinct stack,
// in which source mapping, grouping, redaction and serialization keep their results.
import { detachString } from './memoize.js';

/** The frames of one stack trace, without the error's message, and the results that were calculated from them. */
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
 * A `Map` would be slower, because it hashes every character. This picks a bucket from the length and two
 * characters, and then compares the few stacks in that bucket.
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

/** Returns the cache's own copy of `frames`. Looking that string up is faster, because V8 compares it by address. */
export function internFrames(frames: string): string {
  return recordOf(frames).frames;
}

/** Returns a function that calls `compute` once for each distinct stack, and stores the result in its record. */
export function perStack<T>(compute: (frames: string) => T): (frames: string) => T {
  const slot = resultCount++;
  return (text) => {
    const { frames, results } = recordOf(text);
    results[slot] ??= compute(frames);
    return results[slot] as T;
  };
}
