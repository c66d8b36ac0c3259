/** Remembers a function's results, and forgets them all when there are `capacity` of them. */
export function memoize<T>(capacity: number, compute: (key: string) => T): (key: string) => T {
  const results = new Map<string, T>();
  return (key) => {
    let result = results.get(key);
    if (result === undefined) {
      if (results.size >= capacity) results.clear();
      result = compute(key);
      results.set(detached(key), result);
    }
    return result;
  };
}

/** A copy that is safe to keep. V8 makes a long slice point into its source, which may be huge and hold a secret. */
export function detached(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1);
}
