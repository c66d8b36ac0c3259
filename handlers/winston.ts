import type { Handler, Severity } from 'errhub';
import { checkOwnOptions, type OptionRule, poll } from 'errhub/backend';
import { type LogOptions, logBackend } from './logs/log-backend.js';
import { stackWithCauses } from './logs/stacks.js';
import { hasMethods } from './vendors/has-methods.js';

export type { LogOptions };

/** The part of a winston logger that is used. */
export interface WinstonLogger {
  levels: Record<string, number>;
  transports: readonly object[];
  defaultMeta?: object | undefined;
  log(entry: { level: string; message: string }): unknown;
  isLevelEnabled(level: string): boolean;
}

/** A logger, a transport, or one of the two streams that a file transport writes through. */
interface Stage {
  writableLength?: number;
  readableLength?: number;
  filename?: string;
  _stream?: Stage;
  _dest?: Stage;
}

/** The first that the logger has is used, so npm's, syslog's and most custom levels fit. */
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
 * Logs each report as one winston record, with the error's tree in `error` and all stacks in `stack`.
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
    // Transports skip a record with `exception: true`, and `defaultMeta` overwrites what it meets.
    reserved: ['stack', 'splat', 'exception', ...Object.keys(logger.defaultMeta ?? {})],
    errorFields: (error, name, severity) => ({
      severity,
      error: { ...error, name },
      stack: options.stack === undefined ? stackWithCauses(error) : undefined,
    }),
    enabled: (severity) => logger.isLevelEnabled(levelOf(severity)),
    log: (severity, message, fields) => logger.log({ ...fields, level: levelOf(severity), message }),
    // winston's only way to flush is `end()`, and the logger is not ours to end.
    flush: (timeoutMs) => poll(() => [logger, ...logger.transports].every(isEmpty), timeoutMs),
  });
}

function isEmpty(stage: object): boolean {
  const { writableLength, readableLength, _stream, _dest, filename } = stage as Stage;
  const innerStreams = filename === undefined ? [] : [_stream, _dest];
  return !writableLength && !readableLength && innerStreams.every((next) => !next || isEmpty(next));
}
