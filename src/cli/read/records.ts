// Converts a parsed JSON object from a log to a `Report`. A log is untrusted input, so the type of each field
// is checked here, and the rest of the CLI can rely on the `Report` type.
import type { JsonObject } from '../../data/snapshot.js';
import { SEVERITIES, type Severity } from '../../errors/context.js';
import { joinMessages } from '../../errors/describe.js';
import { isObject } from '../../internal/safe-access.js';
import { type ErrorNode, GROUP_VERSION, isGroup, isId, type Report } from '../../report/report.js';

// biome-ignore lint/suspicious/noExplicitAny: any JSON at all
export type Fields = Record<string, any>;

/**
 * The time and severity that were found around a log record, such as in a line prefix or an enclosing JSON
 * object. They are used when the record has none of its own: log platforms move these fields out of the
 * record, and winston writes no time by default.
 */
export interface LogMetadata {
  time?: string | undefined;
  severity?: Severity | undefined;
}

const MAX_NESTING = 1300;

/**
 * The keys that errhub or the logger itself writes in a log record. All other keys are the error's context.
 */
const NON_CONTEXT_FIELDS = new Set(
  `reportId reportTime group groupVersion unhandled user tags fingerprint request trace breadcrumbs parent error err stack
  level severity message msg time timestamp pid hostname name`.split(/\s+/),
);

/**
 * Converts an object that was written by errhub's console handler or by a logger to a report. Returns
 * `undefined` if the object is not a report, and `null` if it is a damaged report.
 */
export function parseReport(fields: Fields, envelope: LogMetadata): Report | null | undefined {
  if (isId(fields.reportId)) return fromRecord(fields, metadataOf(fields, envelope));
  if (!('unhandled' in fields) || !isId(fields.id)) return undefined;
  return isRecord(fields.error)
    ? normalizeReport(fields, nodeOf(fields.error, 0), metadataOf(fields, envelope))
    : null;
}

/**
 * Reads the time and severity from a log object. A missing value is taken from `outer`, which has the values
 * of the enclosing object.
 */
export function metadataOf(fields: Fields, outer: LogMetadata): LogMetadata {
  return {
    time: timeOf(fields.reportTime ?? fields.time ?? fields.timestamp ?? fields['@timestamp']) ?? outer.time,
    severity: severityOf(fields.severity) ?? severityOf(fields.level) ?? outer.severity,
  };
}

/**
 * Converts a date string, or a Unix time in seconds or milliseconds, to an ISO timestamp. Returns `undefined`
 * if the value is not a valid time.
 */
export function timeOf(value: unknown): string | undefined {
  if (typeof value === 'string' && value.length === 24 && value[23] === 'Z' && Date.parse(value) >= 0)
    return value;
  const ms =
    typeof value === 'string'
      ? Date.parse(value)
      : typeof value === 'number' && value < 1e11
        ? value * 1000
        : value;
  return typeof ms === 'number' && ms >= 0 && ms < 2.5e14 ? new Date(ms).toISOString() : undefined;
}

function severityOf(level: unknown): Severity | undefined {
  // pino writes levels as numbers: 60 is fatal, 50 is error, 40 is warn, 30 is info and 20 is debug.
  if (typeof level === 'number') return SEVERITIES[Math.max(0, Math.min(4, 6 - Math.floor(level / 10)))];
  if (typeof level !== 'string') return undefined;
  if (SEVERITIES.includes(level as Severity)) return level as Severity;
  return /^(?:crit|alert|emerg)/i.test(level)
    ? 'fatal'
    : SEVERITIES.find((name) => name.startsWith(level.slice(0, 4).toLowerCase() || '?'));
}

/**
 * Converts a record from a logger, such as pino or winston, to a report. Returns `null` if the record has no
 * serialized error. With pino, the application chooses the key of the error, and the error uses the property
 * names of pino's `errWithCause` serializer, such as `type` for the name.
 */
function fromRecord(record: Fields, envelope: LogMetadata): Report | null {
  const isTree = (key: string): boolean =>
    isRecord(record[key]) && 'message' in record[key] && ('type' in record[key] || 'name' in record[key]);
  // A context value may also look like a serialized error. errhub writes the real error after the context, so
  // the last matching key is used if the usual keys do not match.
  const treeKey =
    'severity' in record && isTree('error')
      ? 'error'
      : isTree('err')
        ? 'err'
        : Object.keys(record).findLast(isTree);
  if (!treeKey) return null;
  const error = nodeOf(record[treeKey], 0);
  const { name } = error;
  const logged = [record.msg, record.message].find((text) => typeof text === 'string');
  markWrappers(error, logged ?? '');
  // In a log record, the outermost error has the name of the whole report, such as `TypeError`. If that error
  // is only a wrapper that `wrap` created, restore its real name.
  if (error.wrapper) error.name = 'Error';
  const context = Object.entries(record).flatMap(([key, value]) =>
    key === treeKey || NON_CONTEXT_FIELDS.has(key) ? [] : [[key.replace(/^context_/, ''), value]],
  );
  const message = record.parent ?? (logged === name && !error.message ? '' : logged) ?? fullMessageOf(error);
  return normalizeReport(
    { ...record, id: record.reportId, name, message, context: Object.fromEntries(context) },
    error,
    envelope,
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
  if (isRecord(user))
    report.user = { ...stringFieldsOf(user), ...(typeof user.id === 'number' && { id: user.id }) };
  if (isRecord(tags)) report.tags = stringFieldsOf(tags);
  if (Array.isArray(fingerprint)) report.fingerprint = fingerprint.map((part) => textOf(part) ?? '');
  if (isRecord(request))
    report.request = {
      ...stringFieldsOf(request),
      headers: isRecord(request.headers) ? stringFieldsOf(request.headers) : undefined,
    };
  if (typeof trace?.traceId === 'string') report.trace = { ...stringFieldsOf(trace), traceId: trace.traceId };
  if (Array.isArray(breadcrumbs)) {
    report.breadcrumbs = breadcrumbs.filter(isRecord).map(({ time, message, type, data }) => ({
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

function isRecord(value: unknown): value is Fields {
  return isObject(value) && !Array.isArray(value);
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : typeof value === 'number' ? String(value) : undefined;
}

function stringFieldsOf(fields: Fields): Record<string, string> {
  const isAllText = Object.values(fields).every((value) => typeof value === 'string');
  return isAllText
    ? fields
    : Object.fromEntries(
        Object.entries(fields).flatMap(([key, value]) =>
          textOf(value) === undefined ? [] : [[key, String(value)]],
        ),
      );
}
