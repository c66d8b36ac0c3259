import type { inspect } from 'node:util';
import type { Handler, Severity } from 'errhub';
import { type LogOptions, logBackend } from '../logs/log-backend.js';
import { adoptLogger, type Fields, type Level, type Logger } from './logger.js';

const LEVEL: Record<Severity, Level> = {
  fatal: 'error',
  error: 'error',
  warning: 'warn',
  info: 'info',
  debug: 'debug',
};

/**
 * Logs each report as one record. The error's tree is in the field `error`.
 *
 * @example
 * const handler = logHandler(console);
 */
export function logHandler(logger: Logger, options: LogOptions = {}): Handler {
  const target = adoptLogger('logHandler', logger);
  return logBackend('logHandler', options, {
    reserved: [],
    errorFields: (error, name, severity) => ({ severity, error: withFullInspect({ ...error, name }) }),
    enabled: (severity) => target.levelEnabled?.(LEVEL[severity]) ?? true,
    log: (severity, message, fields) => target[LEVEL[severity]](message, withFullInspect(fields)),
  });
}

/** `console` would print "[Object]" from the second cause on. */
function withFullInspect(fields: Fields): Fields {
  return Object.defineProperty(fields, Symbol.for('nodejs.util.inspect.custom'), {
    value: (_: number, options: object, print?: typeof inspect) =>
      print?.({ ...fields }, { ...options, depth: null }) ?? { ...fields },
  });
}
