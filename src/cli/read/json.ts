// Finds the reports in a text, under whatever prefix, quoting or wrapper it has them.
import { isObject } from '../../internal/safe-access.js';
import type { Report } from '../../report/report.js';
import { type Envelope, envelopeOf, type Fields, reportIn, timeOf } from './records.js';

/** Is told of each report, with the size of its text, and of each that cannot be read. */
export interface ReportSink {
  found(report: Report, size: number): void;
  damaged(): void;
}

/** Every report and record has one of these keys. */
const HINT = /unhandled|reportId/;
/** The start of a report in any format, to count one that is torn before those keys. */
const REPORT_FRAGMENT =
  /"id\\*"+: ?\\*"+[\da-f]{32}\\*"+,\s*\\*"+time|^\{"id":"[\da-f]{0,32}$|"reportId\\*"|reportId: '[\da-f]{32}'|"group":"[\da-f]{16}","l|"errhub\\*"+: ?\{|"(?:ddsource|errorType|ecs\.version)":|ReportedErrorEvent/;
const TIME = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)/;

/** Wrappers within wrappers, and places in a line at which its JSON may start. */
const MAX_DEPTH = 12;
const MAX_STARTS = 64;

/** Tells whether the text held a report, whole or damaged. */
export function findInText(text: string, sink: ReportSink, envelope: Envelope = {}, depth = 0): boolean {
  const hasHint = HINT.test(text);
  if (!hasHint && !REPORT_FRAGMENT.test(text)) return false;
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
    // What stands before it may be a torn report, or the time.
    const prefix = text.slice(0, start);
    const foundInPrefix = start > 1 && depth < MAX_DEPTH && findInText(prefix, sink, envelope, depth + 1);
    const merged =
      start > 1 && !foundInPrefix
        ? { ...envelope, time: timeOf(TIME.exec(prefix)?.[0]) ?? envelope.time }
        : envelope;
    if (findInValue(value, text.length, sink, merged, depth) || foundInPrefix) return true;
    // It may be a whole part of a torn record.
    return countIfDamaged(text.slice(end), sink);
  }
  return countIfDamaged(text, sink);
}

function countIfDamaged(text: string, sink: ReportSink): boolean {
  if (!REPORT_FRAGMENT.test(text)) return false;
  sink.damaged();
  return true;
}

/** JSON as it is, as a cell of CSV holds it, or as a quoted string does. */
function parse(json: string): unknown {
  if (!/^\[?\{\s*(?:\\?"|\})/.test(json)) return undefined;
  try {
    if (/^\{""[^:]/.test(json)) return JSON.parse(json.replaceAll('""', '"'));
    return JSON.parse(json.startsWith('{\\"') ? JSON.parse(`"${json}"`) : json);
  } catch {
    return undefined;
  }
}

/** `size` is that of the text that the value was parsed from. */
export function findInValue(
  value: unknown,
  size: number,
  sink: ReportSink,
  outer: Envelope = {},
  depth = 0,
): boolean {
  if (depth > MAX_DEPTH) return false;
  if (typeof value === 'string') return findInText(value, sink, outer, depth + 1);
  if (!isObject(value)) return false;
  const fields = value as Fields;
  const report = reportIn(fields, outer);
  if (report) sink.found(report, size);
  else if (report === null) sink.damaged();
  else {
    // A platform's line has the whole report under this key, and parts of it under others.
    const items = isObject(fields.errhub) ? [fields.errhub] : Object.values(fields);
    const envelope = envelopeOf(fields, outer);
    const itemSize = Array.isArray(value) ? size / items.length : size;
    return items.filter((item) => findInValue(item, itemSize, sink, envelope, depth + 1)).length > 0;
  }
  return true;
}
