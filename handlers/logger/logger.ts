import { checkOwnOptions, type OptionRule } from 'errhub/backend';

export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error'] as const;

export type Level = 'trace' | 'debug' | 'info' | 'warn' | 'error';

/** The data beside a log message. */
// biome-ignore lint/suspicious/noExplicitAny: no other index signature accepts a value typed by an interface
export type Fields = Record<string, any>;

/** The least that a logger must offer. `console` fits. */
export interface Logger {
  trace(message: string, fields?: Fields): void;
  debug(message: string, fields?: Fields): void;
  info(message: string, fields?: Fields): void;
  warn(message: string, fields?: Fields): void;
  error(message: string, fields?: Fields): void;
  /** If this says no, the caller need not build the record. */
  levelEnabled?(level: Level): boolean;
}

const aLogger: OptionRule = {
  required: true,
  expected: `an object with the methods ${LEVELS.join(', ')}`,
  accepts: (value) => LEVELS.every((level) => typeof (value as Logger | undefined)?.[level] === 'function'),
};

/** pino has the same methods, but takes the fields first, and would drop ours. */
const notPino: OptionRule = {
  expected: 'other than pino: use errhub/pino',
  accepts: (value) => !('bindings' in (value as Logger) && 'child' in (value as Logger)),
};

const someFields: OptionRule = {
  required: true,
  expected: 'an object',
  accepts: (value) => typeof value === 'object' && value !== null,
};

/** Checks a logger, and gives one that is safe to call with any message. */
export function adoptLogger(owner: string, logger: Logger): Logger {
  for (const rule of [aLogger, notPino]) checkOwnOptions(owner, { logger }, { logger: rule });
  if (Object.prototype.toString.call(logger) !== '[object console]') return logger;
  // A console takes its first argument for a format, in which the "%c" of "caf%c3%a9" swallows the fields.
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
 * Logs nothing.
 *
 * @example
 * constructor(private readonly logger: Logger = noopLogger) {}
 */
export const noopLogger: Logger = Object.freeze(
  loggerFrom(
    () => {},
    () => false,
  ),
);

/**
 * A logger that adds fields to each record. A record's own fields win.
 *
 * @example
 * const logger = withFields(console, { service: 'shop' });
 */
export function withFields(logger: Logger, fields: Fields): Logger {
  const inner = adoptLogger('withFields', logger);
  checkOwnOptions('withFields', { fields }, { fields: someFields });
  const fixed = { ...fields };
  return loggerFrom(
    (level, message, recordFields) => inner[level](message, { ...fixed, ...recordFields }),
    (level) => inner.levelEnabled?.(level) ?? true,
  );
}

/**
 * The level that a text names, in any letter case, or `undefined`. "warning" is `warn`.
 *
 * @example
 * const level = parseLevel(process.env.LOG_LEVEL) ?? 'info';
 */
export function parseLevel(text: string | undefined): Level | undefined {
  const name = typeof text === 'string' ? text.trim().toLowerCase() : undefined;
  return name === 'warning' ? 'warn' : LEVELS.find((level) => level === name);
}

/** One call of a {@link TestLogger}. */
export interface LogEvent {
  level: Level;
  message: string;
  fields: Fields;
}

/**
 * Records what is logged, for unit tests.
 *
 * @example
 * const logger = new TestLogger();
 * logger.warn('slow query', { ms: 900 });
 * logger.lastEvent; // { level: 'warn', message: 'slow query', fields: { ms: 900 } }
 */
export class TestLogger implements Logger {
  readonly events: LogEvent[] = [];

  readonly trace = this.recorder('trace');
  readonly debug = this.recorder('debug');
  readonly info = this.recorder('info');
  readonly warn = this.recorder('warn');
  readonly error = this.recorder('error');

  get count(): number {
    return this.events.length;
  }

  get lastEvent(): LogEvent | undefined {
    return this.events.at(-1);
  }

  private recorder(level: Level): (message: string, fields?: Fields) => void {
    return (message, fields) => {
      this.events.push({ level, message, fields: { ...fields } });
    };
  }
}
