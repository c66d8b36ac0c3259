import type { inspect } from 'node:util';
import type { Handler, Severity } from 'errhub';
import { type LogOptions, logBackend } from '../logs/log-backend.js';
import { type Fields, type Level, type Logger, validateLogger } from './logger.js';

const LEVEL: Record<Severity, Level> = {
  fatal: 'error',
  error: 'error',
  warning: 'warn',
  info: 'info',
  debug: 'debug',
};

/**
 * Creates a handler that logs each error report as one record. The error and its causes are in the `error`
 * field.
 *
 * @param logger - `console`, or any object that implements {@link Logger}. For pino, use `errhub/pino`.
 * @throws A `TypeError` if the logger or an option is invalid.
 *
 * @example
 * const handler = logHandler(console);
 */
export function logHandler(logger: Logger, options: LogOptions = {}): Handler {
  const target = validateLogger('logHandler', logger);
  return logBackend('logHandler', options, {
    reserved: [],
    errorFields: (error, name, severity) => ({ severity, error: withFullInspect({ ...error, name }) }),
    enabled: (severity) => target.levelEnabled?.(LEVEL[severity]) ?? true,
    log: (severity, message, fields) => target[LEVEL[severity]](message, withFullInspect(fields)),
  });
}

/**
 * Makes `console` and `util.inspect` print `fields` at full depth. With the default depth, they print
 * "[Object]" in place of the second and later causes of an error.
 */
function withFullInspect(fields: Fields): Fields {
  return Object.defineProperty(fields, Symbol.for('nodejs.util.inspect.custom'), {
    value: (_: number, options: object, print?: typeof inspect) =>
      print?.({ ...fields }, { ...options, depth: null }) ?? { ...fields },
  });
}
