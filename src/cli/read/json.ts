// Finds JSON reports in log text. A report may follow a prefix such as a timestamp, be quoted as a string or
// a CSV cell, or be nested in another JSON object.
import { isObject } from '../../internal/safe-access.js';
import type { Report } from '../../report/report.js';
import { type Fields, type LogMetadata, metadataOf, timeIn } from './fields.js';
import { parseReport } from './records.js';

/**
 * Receives the results of reading a log. `found` is called with each report and the length of its text.
 * `damaged` is called for each report that is truncated or malformed.
 */
export interface ReportSink {
  found(report: Report, size: number): void;
  damaged(): void;
}

/**
 * Matches a key that every JSON report has: `unhandled` in errhub's own format, or `reportId` in a record
 * from a logger such as pino. This cheap test avoids parsing unrelated log lines.
 */
const HINT = /unhandled|reportId/;
/**
 * Matches a piece of a report in any of errhub's log formats, such as its `id` field. Text that matches but
 * is not valid JSON, usually because the line was truncated, is counted as a damaged report.
 */
const REPORT_FRAGMENT =
  /"id\\*"+: ?\\*"+[\da-f]{32}\\*"+,\s*\\*"+time|^\{"id":"[\da-f]{0,32}$|"reportId\\*"|reportId: '[\da-f]{32}'|"group":"[\da-f]{16}","l|"errhub\\*"+: ?\{|"(?:ddsource|errorType|ecs\.version)":|ReportedErrorEvent/;

/** The maximum number of nested objects, arrays and quoted strings to search through for a report. */
const MAX_DEPTH = 12;
/** The maximum number of `{` characters in one line that are tried as the start of the JSON. */
const MAX_STARTS = 64;

/** Passes each report in the text to `sink`. Returns `true` if there was any report, even a damaged one. */
export function findInText(text: string, sink: ReportSink, envelope: LogMetadata = {}, depth = 0): boolean {
  if (!HINT.test(text) && !REPORT_FRAGMENT.test(text)) return false;
  const end = text.lastIndexOf('}') + 1;
  let start = text.indexOf('{');
  for (
    let tries = 0;
    start !== -1 && start < end && tries < MAX_STARTS;
    tries++, start = text.indexOf('{', start + 1)
  ) {
    const isList = text[start - 1] === '[' && text[end] === ']';
    const value = parse(isList ? text.slice(start - 1, end + 1) : text.slice(start, end));
    if (value === undefined) continue;
    // The text before the JSON may contain another report, possibly truncated, or the timestamp of the line.
    const prefix = text.slice(0, start);
    const foundInPrefix = start > 1 && depth < MAX_DEPTH && findInText(prefix, sink, envelope, depth + 1);
    const merged =
      start > 1 && !foundInPrefix ? { ...envelope, time: timeIn(prefix) ?? envelope.time } : envelope;
    if (findInValue(value, text.length, sink, merged, depth) || foundInPrefix) return true;
    // The parsed JSON has no report, but it may be an inner object of a truncated report. Check whether the
    // remaining text looks like part of a report.
    return countIfDamaged(text.slice(end), sink);
  }
  return countIfDamaged(text, sink);
}

function countIfDamaged(text: string, sink: ReportSink): boolean {
  if (!REPORT_FRAGMENT.test(text)) return false;
  sink.damaged();
  return true;
}

/**
 * Parses plain JSON, JSON from a CSV cell (`{""a"":1}`) or JSON from a quoted string (`{\"a\":1}`). Returns
 * `undefined` if the text is none of these.
 */
function parse(json: string): unknown {
  if (!/^\[?\{\s*(?:\\?"|\})/.test(json)) return undefined;
  try {
    if (/^\{""[^:]/.test(json)) return JSON.parse(json.replaceAll('""', '"'));
    return JSON.parse(json.startsWith('{\\"') ? JSON.parse(`"${json}"`) : json);
  } catch {
    return undefined;
  }
}

/**
 * Searches a parsed JSON value recursively, and passes each report in it to `sink`. Returns `true` if there
 * was any report, even a damaged one. `size` is the length of the text that the value was parsed from.
 */
export function findInValue(
  value: unknown,
  size: number,
  sink: ReportSink,
  outer: LogMetadata = {},
  depth = 0,
  holder?: Fields,
): boolean {
  if (depth > MAX_DEPTH) return false;
  if (typeof value === 'string') {
    // Log collectors sometimes put several lines into one string.
    const lines = /\}\s*\n[^\n]*\{"/.test(value) ? value.split('\n') : [value];
    return lines.filter((line) => findInText(line, sink, outer, depth + 1)).length > 0;
  }
  if (!isObject(value)) return false;
  const fields = value as Fields;
  const report = parseReport(fields, outer, holder);
  if (report) sink.found(report, size);
  else if (report === null) sink.damaged();
  else {
    // errhub's formats for log platforms, such as Datadog, put the full report under the `errhub` key and
    // repeat parts of it under other keys. If that key exists, the other keys are not searched.
    const items = isObject(fields.errhub) ? [fields.errhub] : Object.values(fields);
    const envelope = metadataOf(fields, outer);
    const itemSize = Array.isArray(value) ? size / items.length : size;
    return items.filter((item) => findInValue(item, itemSize, sink, envelope, depth + 1, fields)).length > 0;
  }
  return true;
}
