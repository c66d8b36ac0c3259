// The two errors that the watch reports. Neither was thrown, so each is given the stack of the code that was stuck.
import { setHidden } from '../errors/link.js';

export type Name = 'EventLoopBlocked' | 'ProcessDied';

export function errorAt(name: Name, message: string, frames: readonly string[]): Error {
  const error = new Error(message);
  setHidden(error, 'name', name);
  setHidden(error, 'stack', [`${name}: ${message}`, ...frames].join('\n'));
  return error;
}
