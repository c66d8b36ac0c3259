// From parsed JSON to the reports in it. Nothing in a log is trusted: what is shown later has the types of a Report.
import type { JsonObject } from '../../data/snapshot.js';
import { SEVERITIES, type Severity } from '../../errors/context.js';
import { joinMessages } from '../../errors/describe.js';
import { isObject } from '../../internal/safe-access.js';
import { type ErrorNode, isGroup, isId, type Report } from '../../report/report.js';

// biome-ignore lint/suspicious/noExplicitAny: any JSON at all
export type Fields = Record<string, any>;

/** What a wrapper around a record knows of it. Platforms move these fields out of a line, and winston writes no time. */
export interface Envelope {
  time?: string | undefined;
  severity?: Severity | undefined;
}

const MAX_NESTING = 1300;

/** The fields of a logger's record that are not the context. */
const NON_CONTEXT_FIELDS = new Set(
  `reportId reportTime group unhandled user tags fingerprint request trace breadcrumbs parent error err stack
  level severity message msg time timestamp pid hostname name`.split(/\s+/),
);

/** The report that an object is, as the console or a logger writes one. It gives `null` for one that is damaged. */
export function reportIn(fields: Fields, envelope: Envelope): Report | null | undefined {
  if (isId(fields.reportId)) return fromRecord(fields, envelopeOf(fields, envelope));
  if (!('unhandled' in fields) || !isId(fields.id)) return undefined;
  return isRecord(fields.error)
    ? normalizeReport(fields, nodeOf(fields.error, 0), envelopeOf(fields, envelope))
    : null;
}

/** What an object says of itself and of all within it, on top of what is known from further out. */
export function envelopeOf(fields: Fields, outer: Envelope): Envelope {
  return {
    time: timeOf(fields.reportTime ?? fields.time ?? fields.timestamp ?? fields['@timestamp']) ?? outer.time,
    severity: severityOf(fields.severity) ?? severityOf(fields.level) ?? outer.severity,
  };
}

/** In ISO's form, from that or another, or from seconds or milliseconds since 1970. */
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
  // pino's numbers.
  if (typeof level === 'number') return SEVERITIES[Math.max(0, Math.min(4, 6 - Math.floor(level / 10)))];
  if (typeof level !== 'string') return undefined;
  if (SEVERITIES.includes(level as Severity)) return level as Severity;
  return /^(?:crit|alert|emerg)/i.test(level)
    ? 'fatal'
    : SEVERITIES.find((name) => name.startsWith(level.slice(0, 4).toLowerCase() || '?'));
}

/** pino has the tree under a key of the program's choice, in the names of its `errWithCause`. */
function fromRecord(record: Fields, envelope: Envelope): Report | null {
  const isTree = (key: string): boolean =>
    isRecord(record[key]) && 'message' in record[key] && ('type' in record[key] || 'name' in record[key]);
  // errhub writes the tree last, so a context key of the same look is not taken for it.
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
  // A logger's outermost node bears the name of the fault.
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

/** pino's records do not say which links `wrap` made. Those have only the start of the whole message. */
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

function normalizeReport(
  fields: Fields,
  error: ErrorNode,
  { time = '', severity = 'error' }: Envelope,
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
