/** Whether a value has all of these methods. Set-up uses it to check the loggers, streams and clients that it is given. */
export function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof Object(value)[name] === 'function');
}
