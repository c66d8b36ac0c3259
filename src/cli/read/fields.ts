// Reads values of unknown types from a parsed log record.
import { stripVTControlCharacters } from 'node:util';
import { SEVERITIES, type Severity } from '../../errors/context.js';
import { isObject } from '../../internal/safe-access.js';

// biome-ignore lint/suspicious/noExplicitAny: log records hold anything; fields are checked on use
export type Fields = Record<string, any>;

/** The time and severity of a log line. They are used for a report that does not have its own. */
export interface LogMetadata {
  time?: string | undefined;
  severity?: Severity | undefined;
}

/** Matches a timestamp in ISO 8601 format. The `T` may be a space, and the time zone may be missing. */
const TIME = /(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?) ?(Z|[+-]\d\d:?\d\d)?/;

/**
 * Reads the time and severity from a log record. A missing value is taken from the enclosing record, `outer`.
 */
export function metadataOf(fields: Fields, outer: LogMetadata): LogMetadata {
  const time = fields.reportTime ?? fields.time ?? fields.timestamp ?? fields['@timestamp'] ?? fields.date;
  const severity = severityOf(fields.severity) ?? severityOf(fields.level ?? fields['log.level']);
  return { time: timeOf(time) ?? outer.time, severity: severity ?? outer.severity };
}

/**
 * Converts a date string, or a Unix time in seconds or milliseconds, to an ISO timestamp, if it is a valid
 * time.
 */
export function timeOf(value: unknown): string | undefined {
  if (typeof value === 'string') {
    const isIso = value.length === 24 && value[23] === 'Z' && Date.parse(value) >= 0;
    return isIso ? value : (timeIn(value) ?? isoTimeOf(Date.parse(value)));
  }
  return typeof value === 'number' ? isoTimeOf(value < 1e11 ? value * 1000 : value) : undefined;
}

/** Returns the first timestamp in a text. One without a time zone is read as UTC. */
export function timeIn(text: string): string | undefined {
  const [, day, time, zone = 'Z'] = TIME.exec(text) ?? [];
  return day && isoTimeOf(Date.parse(`${day}T${time}${zone}`));
}

function isoTimeOf(ms: number): string | undefined {
  return ms >= 0 && ms < 2.5e14 ? new Date(ms).toISOString() : undefined;
}

function severityOf(level: unknown): Severity | undefined {
  // pino writes levels as numbers: 60 is fatal, 50 is error, 40 is warn, 30 is info and 20 is debug.
  if (typeof level === 'number') return SEVERITIES[Math.max(0, Math.min(4, 6 - Math.floor(level / 10)))];
  if (typeof level !== 'string') return undefined;
  if (SEVERITIES.includes(level as Severity)) return level as Severity;
  if (level[0] === '\x1b' && stripVTControlCharacters(level) !== level)
    return severityOf(stripVTControlCharacters(level));
  return /^(?:crit|alert|emerg)/i.test(level)
    ? 'fatal'
    : SEVERITIES.find((name) => name.startsWith(level.slice(0, 4).toLowerCase() || '?'));
}

export function isRecord(value: unknown): value is Fields {
  return isObject(value) && !Array.isArray(value);
}

export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : typeof value === 'number' ? String(value) : undefined;
}

/** Returns the fields that are strings or numbers, as strings. */
export function stringFieldsOf(fields: Fields): Record<string, string> {
  if (Object.values(fields).every((value) => typeof value === 'string')) return fields;
  const entries = Object.entries(fields).filter(([, value]) => textOf(value) !== undefined);
  return Object.fromEntries(entries.map(([key, value]) => [key, String(value)]));
}
