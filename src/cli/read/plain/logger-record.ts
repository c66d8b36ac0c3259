// Recognizes the error records that pino, winston and similar loggers write without errhub.
import type { JsonObject } from '../../../data/snapshot.js';
import { type Context, withoutReservedKeys } from '../../../errors/context.js';
import { messagePattern } from '../../../report/message-pattern.js';
import type { ErrorNode } from '../../../report/report.js';
import { type Fields, isRecord, type LogMetadata, metadataOf, textOf } from '../fields.js';
import type { PlainError } from './plain-error.js';
import { HEADER, parsePrintedError } from './printed-error.js';

/** The keys that the logger itself adds to a record. */
const LOGGER_FIELDS = new Set(
  `level severity time timestamp date pid hostname v msg message stack exception rejection process os trace req res
  @timestamp log.level ecs.version process.pid host.hostname`.split(/\s+/),
);
/** The keys under which a serialized error has its own fields. All other keys are its custom properties. */
const ERROR_FIELDS = new Set(
  'type name message stack stack_trace code cause errors aggregateErrors'.split(' '),
);
const FIRST_FRAME = /\n\s+at \S/;
const MAX_DEPTH = 20;

/**
 * Extracts the error from a JSON record of a logger such as pino. Returns `undefined` if the record has
 * neither a stack trace nor a level of `error` or worse.
 */
export function parseLoggerRecord(outer: Fields, envelope: LogMetadata): PlainError | undefined {
  const { time, severity } = metadataOf(outer, envelope);
  // pino's `nestedKey` option moves the application's fields into one object.
  const holdsError = (value: unknown): boolean =>
    isRecord(value) && !isSerializedError(value) && Object.values(value).some(isSerializedError);
  const nestedKey = Object.keys(outer).find((key) => holdsError(outer[key]));
  const record: Fields = nestedKey ? { ...outer, [nestedKey]: undefined, ...outer[nestedKey] } : outer;
  const errorKey = ['err', 'error', ...Object.keys(record)].find((key) => isSerializedError(record[key]));
  const texts = [record.msg ?? record.message ?? record['@message'], record.err ?? record.error].map(textOf);
  const message = [...new Set(texts)].filter(Boolean).join(': ');
  const hasLevel = 'level' in record || 'log.level' in record || 'severity' in record;
  // winston puts an error's fields at the top level. A stack trace may also have been logged as the message.
  const stack = textOf(record.stack) ?? (hasLevel && FIRST_FRAME.test(message) ? message : undefined);
  if (!errorKey && !stack && !(hasLevel && (severity === 'error' || severity === 'fatal'))) return undefined;

  const { code, status, statusCode, syscall, port } = record;
  const fields = errorKey
    ? record[errorKey]
    : { stack, code, status, statusCode, syscall, port, ...(!stack && { message, name: 'LogMessage' }) };
  const error = nodeOf(fields, 0);
  const isPlaceholder = error.message.startsWith('failed with status code');
  if (isPlaceholder) error.props = { status: record.res?.statusCode ?? null };
  const entries = Object.entries(record).filter(([key]) => key !== errorKey && !LOGGER_FIELDS.has(key));
  const context: Context = {
    ...withoutReservedKeys(Object.fromEntries(entries)),
    ...(message && !message.includes(error.message) && { logMessage: message }),
    $user: record.userId ?? record.user_id ?? record.user?.id,
    $request: isRecord(record.req) ? record.req : undefined,
  };
  return {
    error,
    isPlaceholder,
    way: `record ${message.includes(error.message) ? '' : messagePattern(message)}`,
    time,
    severity: record.exception === true || record.rejection === true ? 'fatal' : severity,
    release: textOf(record.release ?? record.version ?? record['service.version']),
    requestId: textOf(record.reqId ?? record.requestId ?? record.req?.id),
    context,
  };
}

function isSerializedError(value: unknown): boolean {
  return isRecord(value) && typeof (value.stack ?? value.stack_trace) === 'string';
}

function nodeOf(fields: Fields, depth: number): ErrorNode {
  const stack = textOf(fields.stack ?? fields.stack_trace);
  const headerStart = Math.max(0, stack?.split('\n', 1)[0]?.search(HEADER) ?? 0);
  // pino's default serializer appends each cause to the stack, after "caused by:".
  const node = stack
    ? parsePrintedError(stack.slice(headerStart).split('\n'))
    : { name: 'Error', message: textOf(fields.message) ?? '' };
  const name =
    textOf(fields.name) ??
    (/^[A-Z]\w+$/.test(textOf(fields.type) ?? '') && fields.type !== 'Object' ? fields.type : undefined);
  const props = Object.entries(fields).filter(
    ([key, value]) => !ERROR_FIELDS.has(key) && value !== undefined,
  );
  const members = fields.aggregateErrors ?? fields.errors;
  return {
    ...node,
    ...(name && node.name === 'Error' && { name }),
    ...(textOf(fields.code) !== undefined && { code: fields.code }),
    ...(props.length > 0 && { props: Object.fromEntries(props) as JsonObject }),
    ...(depth < MAX_DEPTH && isSerializedError(fields.cause) && { cause: nodeOf(fields.cause, depth + 1) }),
    ...(depth < MAX_DEPTH &&
      Array.isArray(members) &&
      members.some(isSerializedError) && {
        errors: members.filter(isSerializedError).map((member) => nodeOf(member, depth + 1)),
      }),
  };
}
