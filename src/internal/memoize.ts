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

/** The maximum length of a message or value that errhub caches when it groups similar errors. */
export const SHORT_TEXT_LENGTH = 200;

/**
 * Copies a string so that it is safe to cache. In V8, a substring of 13 or more characters keeps the whole
 * original string in memory. The original may be very large or contain a secret.
 */
export function detachString(text: string): string {
  // `join` writes a new, flat string, which V8 also compares faster than a substring.
  return text.length < 13 ? text : [text[0], text.slice(1)].join('');
}

/** Returns a getter that calls `make` on first use and caches the result. */
export function lazy<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}
