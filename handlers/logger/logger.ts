import { checkOwnOptions, type OptionRule } from 'errhub/backend';

export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error'] as const;

/** A log level. `trace` is the least severe and `error` is the most severe. */
export type Level = 'trace' | 'debug' | 'info' | 'warn' | 'error';

/** Structured data that is logged together with a message, such as `{ orderId: 42 }`. */
// biome-ignore lint/suspicious/noExplicitAny: no other index signature accepts a value typed by an interface
export type Fields = Record<string, any>;

/** The minimal logger interface that errhub can write to. `console` implements it. */
export interface Logger {
  /** Logs a message at the `trace` level. */
  trace(message: string, fields?: Fields): void;
  /** Logs a message at the `debug` level. */
  debug(message: string, fields?: Fields): void;
  /** Logs a message at the `info` level. */
  info(message: string, fields?: Fields): void;
  /** Logs a message at the `warn` level. */
  warn(message: string, fields?: Fields): void;
  /** Logs a message at the `error` level. */
  error(message: string, fields?: Fields): void;
  /**
   * Returns whether the logger writes records at this level, so that callers can skip building a record that
   * would be ignored. If the method is missing, every level counts as enabled.
   */
  levelEnabled?(level: Level): boolean;
}

const aLogger: OptionRule = {
  required: true,
  expected: `an object with the methods ${LEVELS.join(', ')}`,
  accepts: (value) => LEVELS.every((level) => typeof (value as Logger | undefined)?.[level] === 'function'),
};

/**
 * Rejects a pino logger. pino has the same method names but expects the fields before the message, so it
 * would drop the fields that errhub passes.
 */
const notPino: OptionRule = {
  expected: 'other than pino: use errhub/pino',
  accepts: (value) => !('bindings' in (value as Logger) && 'child' in (value as Logger)),
};

const someFields: OptionRule = {
  required: true,
  expected: 'an object',
  accepts: (value) => typeof value === 'object' && value !== null,
};

/**
 * Validates a logger, and returns a logger that is safe to call with any message text.
 *
 * @param owner - The name of the public function that received the logger, for use in error messages.
 */
export function validateLogger(owner: string, logger: Logger): Logger {
  for (const rule of [aLogger, notPino]) checkOwnOptions(owner, { logger }, { logger: rule });
  if (Object.prototype.toString.call(logger) !== '[object console]') return logger;
  // `console` treats its first argument as a format string, so the message is passed through '%s'. Otherwise
  // the "%c" in a message such as "caf%c3%a9" would consume the fields argument.
  return loggerFrom(
    (level, message, fields) => (logger as Console)[level]('%s', message, ...(fields ? [fields] : [])),
    () => true,
  );
}

function loggerFrom(
  log: (level: Level, message: string, fields?: Fields) => void,
  levelEnabled: (level: Level) => boolean,
): Logger {
  const method = (level: Level) => (message: string, fields?: Fields) => log(level, message, fields);
  return {
    trace: method('trace'),
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    levelEnabled,
  };
}

/**
 * A logger that discards everything. Use it as the default when a logger is optional.
 *
 * @example
 * function createWorker(logger: Logger = noopLogger) {
 *   logger.info('worker started');
 * }
 */
export const noopLogger: Logger = Object.freeze(loggerFrom(ignore, () => false));

function ignore(): void {}

/**
 * Returns a logger that adds `fields` to every record and passes the record to `logger`. If a log call has a
 * field with the same name, the value from the call is used.
 *
 * @throws A `TypeError` if `logger` is not a valid logger or `fields` is not an object.
 *
 * @example
 * const logger = withFields(console, { service: 'shop' });
 */
export function withFields(logger: Logger, fields: Fields): Logger {
  const inner = validateLogger('withFields', logger);
  checkOwnOptions('withFields', { fields }, { fields: someFields });
  const fixed = { ...fields };
  return loggerFrom(
    (level, message, recordFields) => inner[level](message, { ...fixed, ...recordFields }),
    (level) => inner.levelEnabled?.(level) ?? true,
  );
}

/**
 * Parses the name of a log level, ignoring case and surrounding spaces. "warning" is accepted for `warn`.
 *
 * @returns The level, or `undefined` if `text` is not the name of a level.
 *
 * @example
 * const level = parseLevel(process.env.LOG_LEVEL) ?? 'info';
 */
export function parseLevel(text: string | undefined): Level | undefined {
  const name = typeof text === 'string' ? text.trim().toLowerCase() : undefined;
  return name === 'warning' ? 'warn' : LEVELS.find((level) => level === name);
}

/** One log call that a {@link TestLogger} recorded. */
export interface LogEvent {
  /** The level of the method that was called. */
  level: Level;
  /** The message that was logged. */
  message: string;
  /** A shallow copy of the fields that were logged, or an empty object if there were none. */
  fields: Fields;
}

/**
 * A logger for unit tests. It stores every log call in memory and prints nothing.
 *
 * @example
 * const logger = new TestLogger();
 * logger.warn('slow query', { ms: 900 });
 * logger.lastEvent; // { level: 'warn', message: 'slow query', fields: { ms: 900 } }
 */
export class TestLogger implements Logger {
  /** All recorded log calls, oldest first. */
  readonly events: LogEvent[] = [];

  /** Records a message at the `trace` level. */
  readonly trace = this.recorder('trace');
  /** Records a message at the `debug` level. */
  readonly debug = this.recorder('debug');
  /** Records a message at the `info` level. */
  readonly info = this.recorder('info');
  /** Records a message at the `warn` level. */
  readonly warn = this.recorder('warn');
  /** Records a message at the `error` level. */
  readonly error = this.recorder('error');

  /** The number of recorded log calls. */
  get count(): number {
    return this.events.length;
  }

  /** The most recent log call, or `undefined` if nothing has been logged. */
  get lastEvent(): LogEvent | undefined {
    return this.events.at(-1);
  }

  private recorder(level: Level): (message: string, fields?: Fields) => void {
    return (message, fields) => {
      this.events.push({ level, message, fields: { ...fields } });
    };
  }
}
