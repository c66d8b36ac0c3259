import type { Handler, Severity } from 'errhub';
import { checkOwnOptions, type OptionRule, poll, sayChanged } from 'errhub/backend';
import { type LogOptions, logBackend } from './logs/log-backend.js';
import type { ShapedNode } from './logs/stacks.js';
import { hasMethods } from './vendors/has-methods.js';

export type { LogOptions };

/** The part of a pino logger that is used. */
export interface PinoLogger {
  levels: { values: Record<string, number> };
  child(bindings: object, options: { serializers: Record<string, Serializer> }): object;
  bindings(): object;
  isLevelEnabled(level: string): boolean;
}

type Serializer = (value: unknown) => unknown;
type Methods = Record<string, (fields: object, message: string) => void>;

/** sonic-boom, thread-stream, a multistream or a plain stream. */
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
 * Logs each report as one pino record, with the error's tree in `err`.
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
    // pino's serializer would take the tree for an Error, and flatten its causes into the message.
    [errorKey]: (error: unknown): unknown => error,
  };
  const [mostSevere = 'error'] = Object.entries(logger.levels.values).sort((a, b) => b[1] - a[1])[0] ?? [];
  const levelOf = (severity: Severity): string => {
    const level = severity === 'warning' ? 'warn' : severity;
    return level in logger.levels.values ? level : mostSevere;
  };

  return logBackend('pinoHandler', options, {
    // Cloud formats call the level `severity`. With `method`, `headers` and `socket`, pino would see a request.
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
    // A child that is kept would not follow its parent's level.
    log: (severity, message, fields) =>
      (logger.child({}, { serializers }) as Methods)[levelOf(severity)]?.(fields, message),
    flush: (timeoutMs) => drain(readSymbol<Destination>(logger, 'pino.stream') ?? {}, timeoutMs),
  });
}

/** The program's serializers expect live objects, and must not cost a record by throwing on plain data. */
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

/** With the field names of pino's `errWithCause`. */
function asPinoError({ name, cause, errors, wrapper: _, ...rest }: ShapedNode): object {
  return {
    type: name,
    ...rest,
    ...(errors && { aggregateErrors: errors.map(asPinoError) }),
    ...(cause && { cause: asPinoError(cause) }),
  };
}

/** `logger.flush` skips a multistream, and does not wait for an asynchronous destination without a `minLength`. */
async function drain(destination: Destination, timeoutMs: number): Promise<boolean> {
  if (destination.streams) {
    return (await Promise.all(destination.streams.map(({ stream }) => drain(stream, timeoutMs)))).every(
      Boolean,
    );
  }
  const failure = await new Promise((resolve) =>
    destination.flush ? destination.flush(resolve) : resolve(undefined),
  );
  // A pipe or a terminal refuses the fsync that follows the write.
  if (failure && (failure as NodeJS.ErrnoException).syscall !== 'fsync') throw failure;
  return poll(() => !(destination._opening || destination._writing || destination.writableLength), timeoutMs);
}

/** pino 8 to 10 export these symbols, but they differ between installed copies, so they are found by description. */
function readSymbol<T>(logger: object | null, description: string): T | undefined {
  if (logger === null) return undefined;
  const key = Object.getOwnPropertySymbols(logger).find((symbol) => symbol.description === description);
  return key ? (logger as Record<symbol, T>)[key] : readSymbol(Object.getPrototypeOf(logger), description);
}
