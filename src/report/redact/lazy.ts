/** Makes a value when it is first asked for. Building the large patterns at once would slow down the import. */
export function lazy<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => {
    made ??= make();
    return made;
  };
}
