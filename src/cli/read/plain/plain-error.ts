// An error that was logged without errhub, and its conversion to a redacted report.
import { contextOf } from '../../../context/occurrence.js';
import type { Context, Severity } from '../../../errors/context.js';
import { isInApp } from '../../../errors/frames.js';
import { framesIn } from '../../../errors/stack.js';
import { hash } from '../../../internal/hash.js';
import { memoize } from '../../../internal/memoize.js';
import { buildReport } from '../../../report/build.js';
import { fromReport } from '../../../report/from-report.js';
import { type ErrorNode, GROUP_VERSION, type Report } from '../../../report/report.js';
import { defaultSettings } from '../../../report/to-report.js';
import { rootCauseOf } from '../../report-fields.js';

export interface PlainError {
  /** The error as it was logged. It is not redacted yet. */
  error: ErrorNode;
  /**
   * How the error was logged, such as `'crash'`, `'print'`, or `'record …'` for a JSON logger. Two similar
   * entries that were logged in different ways may be the same error, which then counts once.
   */
  way: string;
  /**
   * True for the error that pino-http makes up for a 5xx response. The real error is often in the log too.
   */
  isPlaceholder?: boolean;
  time?: string | undefined;
  severity?: Severity | undefined;
  release?: string | undefined;
  requestId?: string | undefined;
  context?: Context | undefined;
}

/**
 * Converts an error from another logger to a redacted report. `position` is the log's name and the error's
 * number in it. The report id is derived from it, so the id is the same in each run.
 */
export function toPlainReport(
  { error, time = '', severity = 'error', release, context }: PlainError,
  position: string,
): Report {
  const id = hash(position) + hash(`${time} ${error.message} ${position}`);
  const { name, message } = error;
  const unhandled = severity === 'fatal';
  // A log is untrusted input. Rebuilding the error with `fromReport` marks it as coming from elsewhere, so
  // errhub does not read the files that its stack trace names.
  const rebuilt = fromReport({ id, time, severity, unhandled, name, message, context: {}, error });
  const fullContext = { ...contextOf(rebuilt), ...context };
  const { release: _, ...report } = buildReport(rebuilt, fullContext, defaultSettings());
  const place = placeOf(error);
  const group = place ? firstGroupAt(place, report.group as string) : report.group;
  return { ...report, time, group, groupVersion: GROUP_VERSION, ...(release && { release }) };
}

/**
 * Returns the first group (the hash that identifies a bug) that was seen for a code location, so that all
 * errors created there count as one bug. Messages cannot be compared, because without the source code it is
 * unknown which words are input, such as "Ann" in "no user Ann".
 */
const firstGroupAt = /* @__PURE__ */ memoize(20_000, (_, group: string) => group);

/**
 * Returns a hash of where an error was created: mainly its root cause's class, code and top two frames.
 * Returns `undefined` if the top frame is not in the application's own code.
 */
function placeOf(error: ErrorNode): string | undefined {
  const { name, code, props, stack = '' } = rootCauseOf(error);
  const [top, caller] = framesIn(stack);
  if (!top || !isInApp(top)) return undefined;
  const outerTop = error.cause && [...framesIn(error.stack ?? '')][0];
  return hash(JSON.stringify([name, code, props?.status, props?.statusCode, top, caller, outerTop]));
}
