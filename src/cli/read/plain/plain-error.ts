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
  /** How it was logged, such as by a crash or by pino with a certain message. One error may be logged in several ways. */
  way: string;
  /** True for the error that pino-http makes up for a 5xx response. The real error is often in the log too. */
  isPlaceholder?: boolean;
  time?: string | undefined;
  severity?: Severity | undefined;
  release?: string | undefined;
  requestId?: string | undefined;
  context?: Context | undefined;
}

/** `position` says where the error is in the log. It gives the report an id that is the same in each run. */
export function toPlainReport(
  { error, time = '', severity = 'error', release, context }: PlainError,
  position: string,
): Report {
  const id = hash(position) + hash(`${time} ${error.message} ${position}`);
  const { name, message } = error;
  // An error that `fromReport` has built never makes errhub read the files that its stack names.
  const rebuilt = fromReport({
    id,
    time,
    severity,
    unhandled: severity === 'fatal',
    name,
    message,
    context: {},
    error,
  });
  const { release: _, ...report } = buildReport(
    rebuilt,
    { ...contextOf(rebuilt), ...context },
    defaultSettings(),
  );
  const place = placeOf(error);
  const group = place ? firstGroupAt(place, report.group as string) : report.group;
  return { ...report, time, group, groupVersion: GROUP_VERSION, ...(release && { release }) };
}

/**
 * Without the source code, input in a message such as "no user Ann" cannot be told from its constant text. So all
 * errors that the application creates at one place join the group of the first of them.
 */
const firstGroupAt = /* @__PURE__ */ memoize(20_000, (_, group: string) => group);

/** Returns the class, code and top two frames of an error that the application itself created. */
function placeOf(error: ErrorNode): string | undefined {
  const { name, code, props, stack = '' } = rootCauseOf(error);
  const [top, caller] = framesIn(stack);
  if (!top || !isInApp(top)) return undefined;
  return hash(
    JSON.stringify([
      name,
      code,
      props?.status,
      props?.statusCode,
      top,
      caller,
      error.cause && [...framesIn(error.stack ?? '')][0],
    ]),
  );
}
