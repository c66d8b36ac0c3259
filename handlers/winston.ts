import type { Handler, Severity } from 'errhub';
import { checkOwnOptions, type OptionRule, poll } from 'errhub/backend';
import { type LogOptions, logBackend } from './logs/log-backend.js';
import { stackWithCauses } from './logs/stacks.js';
import { hasMethods } from './vendors/has-methods.js';

export type { LogOptions };

/** The members of a winston logger that errhub uses. Any logger from winston 3 matches this type. */
export interface WinstonLogger {
  /** Maps each level name to its priority. A lower number is more severe. */
  levels: Record<string, number>;
  /** The logger's transports. Flushing the handler waits until their buffers are empty. */
  transports: readonly object[];
  /** The fields that the logger adds to every record. */
  defaultMeta?: object | undefined;
  /** Writes one log record. */
  log(entry: { level: string; message: string }): unknown;
  /** Returns whether the logger writes records at this level. */
  isLevelEnabled(level: string): boolean;
}

/**
 * A stream in which winston may buffer records: the logger, a transport, or one of the two internal streams
 * of a file transport (`_stream` and `_dest`).
 */
interface Stage {
  writableLength?: number;
  readableLength?: number;
  filename?: string;
  _stream?: Stage;
  _dest?: Stage;
}

/**
 * The possible winston level names for each severity. The first name that the logger defines is used, so this
 * works with the npm levels, the syslog levels and most custom levels.
 */
const LEVELS: Record<Severity, string[]> = {
  fatal: ['fatal', 'crit', 'error'],
  error: ['error'],
  warning: ['warn', 'warning'],
  info: ['info'],
  debug: ['debug'],
};

const A_LOGGER: OptionRule = {
  required: true,
  expected: 'a winston logger, from winston 3',
  accepts: (value) => hasMethods(value, 'log', 'isLevelEnabled') && Boolean(Object(value).levels),
};

/**
 * Creates a handler that logs each error report as one winston record. The error and its causes are in the
 * `error` field, and all their stack traces are joined in the `stack` field.
 *
 * @param logger - A logger from winston 3.
 * @throws A `TypeError` if `logger` is not a winston logger or an option is invalid.
 *
 * @example
 * const handler = winstonHandler(createLogger({ transports: [new transports.Console()] }));
 */
export function winstonHandler(logger: WinstonLogger, options: LogOptions = {}): Handler {
  checkOwnOptions('winstonHandler', { logger }, { logger: A_LOGGER });
  const [mostSevere = 'error'] = Object.entries(logger.levels).sort((a, b) => a[1] - b[1])[0] ?? [];
  const levelOf = (severity: Severity): string =>
    LEVELS[severity].find((level) => level in logger.levels) ?? mostSevere;

  return logBackend('winstonHandler', options, {
    // Context keys must not use these field names. For example, winston's transports skip a record that has
    // `exception: true`, and `defaultMeta` overwrites fields that have the same name.
    reserved: ['stack', 'splat', 'exception', ...Object.keys(logger.defaultMeta ?? {})],
    errorFields: (error, name, severity) => ({
      severity,
      error: { ...error, name },
      stack: options.stack === undefined ? stackWithCauses(error) : undefined,
    }),
    enabled: (severity) => logger.isLevelEnabled(levelOf(severity)),
    log: (severity, message, fields) => logger.log({ ...fields, level: levelOf(severity), message }),
    // Poll until all of winston's buffers are empty. winston can flush only through `end()`, and errhub must
    // not close a logger that belongs to the application.
    flush: (timeoutMs) => poll(() => [logger, ...logger.transports].every(isEmpty), timeoutMs),
  });
}

function isEmpty(stage: object): boolean {
  const { writableLength, readableLength, _stream, _dest, filename } = stage as Stage;
  const innerStreams = filename === undefined ? [] : [_stream, _dest];
  return !writableLength && !readableLength && innerStreams.every((next) => !next || isEmpty(next));
}
