import type { Handler, Severity } from 'errhub';
import { checkOwnOptions, type OptionRule, poll, sayChanged } from 'errhub/backend';
import { type LogOptions, logBackend } from './logs/log-backend.js';
import type { LoggedError } from './logs/stacks.js';
import { hasMethods } from './vendors/has-methods.js';

export type { LogOptions };

/** The members of a pino logger that errhub uses. Any logger from pino 8 to 10 matches this type. */
export interface PinoLogger {
  /** The logger's levels. `values` maps each level name to its number. */
  levels: { values: Record<string, number> };
  /** Creates a child logger. errhub logs through a child so that it can set its own serializers. */
  child(bindings: object, options: { serializers: Record<string, Serializer> }): object;
  /** Returns the fields that the logger adds to every record. */
  bindings(): object;
  /** Returns whether the logger writes records at this level. */
  isLevelEnabled(level: string): boolean;
}

type Serializer = (value: unknown) => unknown;
type Methods = Record<string, (fields: object, message: string) => void>;

/** The stream that pino writes to: sonic-boom, thread-stream, a `pino.multistream` or a plain Node stream. */
interface Destination {
  flush?(done: (error?: Error) => void): void;
  streams?: { stream: Destination }[];
  writableLength?: number;
  _opening?: boolean;
  _writing?: boolean;
}

const A_LOGGER: OptionRule = {
  required: true,
  expected: 'a pino logger, from pino 8 to 10',
  accepts: (value) =>
    hasMethods(value, 'bindings', 'isLevelEnabled') && Boolean(Object(value).levels?.values),
};

/**
 * Creates a handler that logs each error report as one pino record. The error and its causes are in the `err`
 * field, or in the logger's `errorKey` if it has one.
 *
 * @param logger - A logger from pino 8 to 10.
 * @throws A `TypeError` if `logger` is not a pino logger or an option is invalid.
 *
 * @example
 * const handler = pinoHandler(pino());
 */
export function pinoHandler(logger: PinoLogger, options: LogOptions = {}): Handler {
  checkOwnOptions('pinoHandler', { logger }, { logger: A_LOGGER });
  if (!['pino.stream', 'pino.serializers', 'pino.messageKey'].every((name) => readSymbol(logger, name))) {
    sayChanged('pino', "flush may not wait for its destination, and a key may clash with the logger's own");
  }
  const errorKey = readSymbol<string>(logger, 'pino.errorKey') ?? 'err';
  const serializers = {
    ...guardSerializers(readSymbol<Record<string, Serializer>>(logger, 'pino.serializers') ?? {}),
    // The error is already serialized, so it is passed through unchanged. pino's default serializer would
    // treat it as an Error and merge its causes into the message.
    [errorKey]: (error: unknown): unknown => error,
  };
  const [mostSevere = 'error'] = Object.entries(logger.levels.values).sort((a, b) => b[1] - a[1])[0] ?? [];
  const levelOf = (severity: Severity): string => {
    const level = severity === 'warning' ? 'warn' : severity;
    return level in logger.levels.values ? level : mostSevere;
  };

  return logBackend('pinoHandler', options, {
    // Context keys must not use these field names. `severity` is included because cloud log formats use it
    // for the level. `socket` is included because pino treats an object that has `method`, `headers` and
    // `socket` as an HTTP request.
    reserved: [
      readSymbol<string>(logger, 'pino.messageKey') ?? 'msg',
      'pid',
      'hostname',
      'name',
      'severity',
      'socket',
      ...Object.keys(logger.bindings()),
    ],
    errorFields: (error, name) => ({ [errorKey]: asPinoError({ ...error, name }) }),
    enabled: (severity) => logger.isLevelEnabled(levelOf(severity)),
    // A new child logger is created for each record. A cached child would not follow later changes to the
    // level of the parent logger.
    log: (severity, message, fields) =>
      (logger.child({}, { serializers }) as Methods)[levelOf(severity)]?.(fields, message),
    flush: (timeoutMs) => drain(readSymbol<Destination>(logger, 'pino.stream') ?? {}, timeoutMs),
  });
}

/**
 * Wraps each of the application's pino serializers so that it returns its input if it throws. Serializers
 * expect real objects, such as a request, but errhub passes plain copies. An exception would lose the record.
 */
function guardSerializers(serializers: Record<string, Serializer>): Record<string, Serializer> {
  const guard =
    (serialize: Serializer): Serializer =>
    (value) => {
      try {
        return serialize(value);
      } catch {
        return value;
      }
    };
  return Object.fromEntries(Object.entries(serializers).map(([key, serialize]) => [key, guard(serialize)]));
}

/** Converts an error and its causes to the format of pino's `errWithCause` serializer. */
function asPinoError({ name, cause, errors, wrapper: _, ...rest }: LoggedError): object {
  return {
    type: name,
    ...rest,
    ...(errors && { aggregateErrors: errors.map(asPinoError) }),
    ...(cause && { cause: asPinoError(cause) }),
  };
}

/**
 * Waits until a pino destination has written everything, and resolves to `false` on timeout. pino's own
 * `logger.flush()` is not enough: it ignores a multistream, and it does not wait for an asynchronous
 * destination that has no `minLength`.
 */
async function drain(destination: Destination, timeoutMs: number): Promise<boolean> {
  if (destination.streams) {
    return (await Promise.all(destination.streams.map(({ stream }) => drain(stream, timeoutMs)))).every(
      Boolean,
    );
  }
  const failure = await new Promise((resolve) =>
    destination.flush ? destination.flush(resolve) : resolve(undefined),
  );
  // Ignore an fsync error. The data has been written, but pipes and terminals do not support fsync.
  if (failure && (failure as NodeJS.ErrnoException).syscall !== 'fsync') throw failure;
  return poll(() => !(destination._opening || destination._writing || destination.writableLength), timeoutMs);
}

/**
 * Reads a value that pino stores on the logger, or on one of its prototypes, under a symbol key. pino 8 to 10
 * export these symbols, but each installed copy of pino has different ones, so the symbol is found by its
 * description.
 */
function readSymbol<T>(logger: object | null, description: string): T | undefined {
  if (logger === null) return undefined;
  const key = Object.getOwnPropertySymbols(logger).find((symbol) => symbol.description === description);
  return key ? (logger as Record<symbol, T>)[key] : readSymbol(Object.getPrototypeOf(logger), description);
}
