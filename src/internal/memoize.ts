/**
 * Caches the results of `compute`, using only its first argument as the key. The whole cache is cleared when
 * it reaches `capacity` entries.
 */
export function memoize<T, More extends unknown[] = []>(
  capacity: number,
  compute: (key: string, ...more: More) => T,
): (key: string, ...more: More) => T {
  const results = new Map<string, T>();
  return (key, ...more) => {
    let result = results.get(key);
    if (result === undefined) {
      if (results.size >= capacity) results.clear();
      result = compute(key, ...more);
      results.set(detachString(key), result);
    }
    return result;
  };
}

/** The `maxLength` to pass to {@link memoizeLong} for stack traces. A typical stack trace is shorter. */
export const STACK_LENGTH = 8192;
/** The `maxLength` to pass to {@link memoizeLong} for short strings that repeat often, such as messages. */
export const SHORT_TEXT_LENGTH = 200;

const BUCKETS = 509;
const BUCKET_SIZE = 4;

/**
 * Caches the results of `compute` for long strings such as stack traces. Unlike {@link memoize}, it uses all
 * arguments as the key. It stores about 2,000 results, and does not cache strings longer than `maxLength`.
 *
 * A `Map` would be slower, because it hashes every character. This cache picks a bucket from the length and
 * two characters, and then compares the few strings in that bucket.
 */
export function memoizeLong<T, More extends unknown[] = []>(
  maxLength: number,
  compute: (text: string, ...more: More) => T,
): (text: string, ...more: More) => T {
  const buckets: { text: string; more: More; result: T }[][] = [];
  return (text, ...more) => {
    const { length } = text;
    if (length > maxLength) return compute(text, ...more);
    const index =
      (length * 31 + (text.charCodeAt(length >> 2) || 0) * 7 + (text.charCodeAt(length >> 3) || 0)) % BUCKETS;
    buckets[index] ??= [];
    const bucket = buckets[index];
    for (const entry of bucket) {
      if (entry.text === text && entry.more.every((value, at) => value === more[at])) return entry.result;
    }
    const result = compute(text, ...more);
    if (bucket.unshift({ text: detachString(text), more, result }) > BUCKET_SIZE) bucket.pop();
    return result;
  };
}

/**
 * Copies a string so that it is safe to cache. In V8, a substring of 13 or more characters keeps the whole
 * original string in memory. The original may be very large or contain a secret.
 */
export function detachString(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1);
}

/** Returns a getter that calls `make` on first use and caches the result. */
export function lazy<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}
