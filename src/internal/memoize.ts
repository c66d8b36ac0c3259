/** Remembers a function's results by its first argument, and forgets them all when there are `capacity` of them. */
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

/** For {@link memoizeLong}: the frames of any ordinary stack, and the texts that come again and again. */
export const STACK_LENGTH = 8192;
export const SHORT_TEXT_LENGTH = 200;

const BUCKETS = 509;
const BUCKET_SIZE = 4;

/**
 * {@link memoize} for long texts such as stacks, and by all the arguments. A `Map` would hash each character, so this
 * picks a bucket by the length and two characters, and compares the few texts in it. It keeps about 2,000 texts of
 * at most `maxLength`.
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

/** A copy that is safe to keep. V8 makes a long slice point into its source, which may be huge and hold a secret. */
export function detachString(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1);
}

/** Makes a value when it is first asked for. */
export function lazy<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}
