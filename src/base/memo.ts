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
      results.set(detached(key), result);
    }
    return result;
  };
}

/** A copy that is safe to keep. V8 makes a long slice point into its source, which may be huge and hold a secret. */
export function detached(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1);
}

/** Makes a value when it is first asked for. */
export function lazy<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => {
    made ??= make();
    return made;
  };
}
