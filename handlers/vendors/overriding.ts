/** An object that is `original` in all but `changes`. A call through it leaves the original as it was. */
export function overriding<T extends object>(original: T, changes: Partial<T>): T {
  return Object.assign(Object.create(original), changes);
}
