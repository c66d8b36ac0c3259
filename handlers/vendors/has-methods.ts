/**
 * Returns whether `value` has all the named methods. Handlers use this to validate the loggers, streams and
 * clients that the application passes to them.
 */
export function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof Object(value)[name] === 'function');
}
