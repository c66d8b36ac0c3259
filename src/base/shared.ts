/**
 * State that every loaded copy of errhub has in common, such as its ESM and CommonJS builds.
 * The copies may be different releases, so a value that changes its shape must take a new name.
 */
export function shared<T>(name: string, create: () => T): T {
  const key = Symbol.for(`errhub.${name}`);
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: create() });
  return (globalThis as Record<symbol, unknown>)[key] as T;
}
