// Converts a parsed JSON object from a log to a `Report`. A log is untrusted input, so the type of each field
// is checked here, and the rest of the CLI can rely on the `Report` type.
import type { JsonObject } from '../../data/snapshot.js';
import { joinMessages } from '../../errors/describe.js';
import { safeCall } from '../../internal/safe-access.js';
import {
  asFailingLine,
  type ErrorNode,
  GROUP_VERSION,
  isGroup,
  isId,
  type Report,
} from '../../report/report.js';
import { type Fields, isRecord, type LogMetadata, metadataOf, stringFieldsOf, textOf } from './fields.js';

const MAX_NESTING = 1300;

/**
 * The keys that errhub or the logger itself writes in a log record. All other keys are the error's context.
 */
const NON_CONTEXT_FIELDS = new Set(
  `reportId reportTime reportSource group groupVersion unhandled user tags fingerprint request trace breadcrumbs parent error err stack
  level severity message msg time timestamp pid hostname name @timestamp log.level ecs.version process.pid host.hostname`.split(
    /\s+/,
  ),
);

/**
 * Converts an object that was written by errhub's console handler or by a logger to a report. Returns
 * `undefined` if the object is not a report, and `null` if it is a damaged report. `outer` is the object that
 * contains `fields`, where pino's `nestedKey` option leaves the log message.
 */
export function parseReport(
  fields: Fields,
  envelope: LogMetadata,
  outer?: Fields,
): Report | null | undefined {
  if (isId(fields.reportId)) return fromRecord(fields, metadataOf(fields, envelope), outer);
  if (!('unhandled' in fields) || !isId(fields.id)) return undefined;
  return isRecord(fields.error)
    ? normalizeReport(fields, nodeOf(fields.error, 0), metadataOf(fields, envelope))
    : null;
}

/**
 * Converts a record from a logger, such as pino or winston, to a report. Returns `null` if the record has no
 * serialized error. With pino, the application chooses the key of the error, and the error uses the property
 * names of pino's `errWithCause` serializer, such as `type` for the name.
 */
function fromRecord(record: Fields, envelope: LogMetadata, outer: Fields = {}): Report | null {
  const isTree = (key: string): boolean =>
    isRecord(record[key]) && 'message' in record[key] && ('type' in record[key] || 'name' in record[key]);
  // A context value may also look like a serialized error. errhub writes the real error after the context, so
  // the last matching key is used if the usual keys do not match.
  const usualKeys = 'severity' in record ? ['error', 'err'] : ['err'];
  const treeKey = usualKeys.find(isTree) ?? Object.keys(record).findLast(isTree);
  if (!treeKey) return null;
  const error = nodeOf(record[treeKey], 0);
  const { name } = error;
  // pino's `messageKey` option can give the message any key, so it may have to be recognized by its text.
  const messageKey = Object.keys(record).findLast((key) => isMessageOf(error, record[key]));
  const candidates = [record.msg, record.message, messageKey && record[messageKey]];
  const logged =
    candidates.find((text) => typeof text === 'string') ??
    Object.values(outer).find((text) => isMessageOf(error, text));
  markWrappers(error, logged ?? '');
  // In a log record, the outermost error has the name of the whole report, such as `TypeError`. If that error
  // is only a wrapper that `wrap` created, restore its real name.
  if (error.wrapper) error.name = 'Error';
  const isField = (key: string, value: unknown): boolean =>
    key === treeKey ||
    NON_CONTEXT_FIELDS.has(key) ||
    (key === messageKey && !('msg' in record || 'message' in record)) ||
    (key === 'release' && typeof value === 'string') ||
    (key === 'page' && isRecord(value) && Object.keys(value).every((name) => name === 'release'));
  const context = Object.entries(record).flatMap(([key, value]) =>
    isField(key, value) ? [] : [[key.replace(/^context_/, ''), value]],
  );
  const page = isField('page', record.page) ? record.page : undefined;
  const message = record.parent ?? (logged === name && !error.message ? '' : logged) ?? fullMessageOf(error);
  const { reportId: id, reportSource: source } = record;
  const fields = { ...record, id, name, message, page, source, context: Object.fromEntries(context) };
  return normalizeReport(fields, error, envelope);
}

/** Returns whether `text` is the message that errhub logs for an error, such as "load user: timeout". */
function isMessageOf({ message, cause }: ErrorNode, text: unknown): boolean {
  return (
    typeof text === 'string' && (text === message || (cause !== undefined && text.startsWith(`${message}: `)))
  );
}

/**
 * Sets `wrapper` on the errors in a cause chain that `wrap` created, because pino's records do not have that
 * flag. A wrapper is recognized by its message, which is a prefix of the full logged message: for example,
 * "load user" in "load user: timeout".
 */
function markWrappers(outermost: ErrorNode, message: string): void {
  let rest = message;
  for (let node = outermost; node.cause && rest !== node.message; node = node.cause) {
    if (node.message !== '' && !rest.startsWith(`${node.message}: `)) return;
    node.wrapper = true;
    if (node.message) rest = rest.slice(node.message.length + 2);
  }
}

function fullMessageOf({ message, wrapper, cause }: ErrorNode): string {
  return wrapper && cause ? joinMessages(message, fullMessageOf(cause)) : message;
}

/** Builds a report from untrusted fields. A field of the wrong type is omitted or replaced with a default. */
function normalizeReport(
  fields: Fields,
  error: ErrorNode,
  { time = '', severity = 'error' }: LogMetadata,
): Report {
  const { id, group, context, user, tags, fingerprint, request, trace, breadcrumbs } = fields;
  const report: Report = {
    id,
    time,
    severity,
    unhandled: fields.unhandled === true,
    name: textOf(fields.name) || error.name,
    message: textOf(fields.message) ?? fullMessageOf(error),
    context: isRecord(context) ? context : {},
    error,
  };
  if (isGroup(group)) report.group = group;
  if (fields.groupVersion === GROUP_VERSION) report.groupVersion = GROUP_VERSION;
  if (isRecord(fields.page)) report.page = stringFieldsOf(fields.page);
  const release = report.page ? report.page.release : textOf(fields.release);
  const source = asFailingLine(fields.source);
  if (release) report.release = release;
  if (source) report.source = source;
  if (isRecord(user))
    report.user = { ...stringFieldsOf(user), ...(typeof user.id === 'number' && { id: user.id }) };
  if (isRecord(tags)) report.tags = stringFieldsOf(tags);
  if (Array.isArray(fingerprint)) report.fingerprint = fingerprint.map((part) => textOf(part) ?? '');
  const headers = isRecord(request?.headers) ? stringFieldsOf(request.headers) : undefined;
  if (isRecord(request)) report.request = { ...stringFieldsOf(request), headers };
  if (typeof trace?.traceId === 'string') report.trace = { ...stringFieldsOf(trace), traceId: trace.traceId };
  if (Array.isArray(breadcrumbs)) {
    // The Datadog format may store each breadcrumb as a JSON string.
    const parsed = breadcrumbs.map((each) =>
      typeof each === 'string' ? safeCall(() => JSON.parse(each)) : each,
    );
    report.breadcrumbs = parsed.filter(isRecord).map(({ time, message, type, data }) => ({
      time: textOf(time) ?? '',
      message: textOf(message) ?? '',
      ...(type === 'http' && { type }),
      ...(isRecord(data) && { data }),
    }));
  }
  return report;
}

function nodeOf(
  { name, type, message, wrapper, code, stack, props, cause, errors, aggregateErrors }: Fields,
  nesting: number,
): ErrorNode {
  const node: ErrorNode = { name: textOf(name ?? type) ?? 'Error', message: textOf(message) ?? '' };
  const members = errors ?? aggregateErrors;
  if (wrapper === true) node.wrapper = true;
  if (typeof code === 'string' || typeof code === 'number') node.code = code;
  if (typeof stack === 'string') node.stack = stack;
  if (isRecord(props)) node.props = props as JsonObject;
  if (nesting >= MAX_NESTING) return node;
  if (Array.isArray(members))
    node.errors = members.filter(isRecord).map((member) => nodeOf(member, nesting + 1));
  if (isRecord(cause)) node.cause = nodeOf(cause, nesting + 1);
  return node;
}
