import type { JsonObject } from 'errhub';

/**
 * The context as top-level fields, where they can be searched, followed by `own`. A context key that
 * is reserved or taken gets a prefix, so it can neither overwrite anything nor be lost.
 */
export function withContextFields<T>(
  context: JsonObject,
  own: Record<string, T | undefined>,
  reserved: readonly string[] = [],
): Record<string, T | JsonObject[string]> {
  const fields = Object.entries(own).filter((entry): entry is [string, T] => entry[1] !== undefined);
  // Loggers look keys up in plain objects, where `constructor` and its like are always found.
  const isTaken = (key: string): boolean =>
    own[key] !== undefined || reserved.includes(key) || key in Object.prototype;
  const renamed = Object.entries(context).map(([key, value]) => {
    let name = key;
    while (isTaken(name) || (name !== key && Object.hasOwn(context, name))) name = `context_${name}`;
    return [name, value] as const;
  });
  return Object.fromEntries<T | JsonObject[string]>([...renamed, ...fields]);
}
