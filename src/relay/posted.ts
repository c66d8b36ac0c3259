// From what was posted to an error. Anybody can post, so this decides all that a post has a say in.
import { contextOf } from '../errors/annotate.js';
import { attempt, isObject, peek } from '../errors/probe.js';
import { NO_CHOICES } from '../redact/options.js';
import { createRedactor } from '../redact/redactor.js';
import { SERVER_RULES } from '../redact/server.js';
import { buildReport } from '../report/build.js';
import { fromReport } from '../report/from-report.js';
import { type ErrorNode, isReport, type Report } from '../report/report.js';
import { DEFAULT_LIMITS } from '../report/snapshot.js';
import { mapStack, type SourceMaps } from './source-maps.js';

const MAX_NESTING = 256;
const MAX_ERRORS = 256;

/** The report in a body. Gives `undefined` for anything else. */
export function reportIn(json: string): Report | undefined {
  const value: unknown = attempt(() => JSON.parse(json), undefined);
  return isReport(value) && /^[\da-f]{32}$/.test(value.id) && isShallow(value, MAX_NESTING)
    ? value
    : undefined;
}

function isShallow(value: unknown, levels: number): boolean {
  return (
    !isObject(value) || (levels > 0 && Object.values(value).every((item) => isShallow(item, levels - 1)))
  );
}

/** The error to handle. It throws a `TypeError` if the report's errors are not as they should be. */
export function errorIn(report: Report, maps: SourceMaps | undefined): Error {
  const find = maps?.finder();
  let count = 0;
  function mapped(node: ErrorNode): ErrorNode {
    if (++count > MAX_ERRORS) throw new TypeError(`a report has at most ${MAX_ERRORS} errors`);
    const { stack, cause, errors } = node;
    return {
      ...node,
      ...(stack === undefined ? { sources: {} } : mapStack(stack, find)),
      cause: cause && mapped(cause),
      errors: errors?.map(mapped),
    };
  }
  const error = fromReport({
    ...report,
    error: mapped(report.error),
    severity: report.severity === 'fatal' ? 'error' : report.severity,
    group: undefined,
    page: isObject(report.page) ? report.page : {},
  });
  return peek(report, 'personal') === true ? withoutPersonalData(error) : error;
}

/** The one wish that a page is granted. As a `$redact`, it would hold for this process's own lines from then on. */
function withoutPersonalData(error: Error): Error {
  const redactor = createRedactor(SERVER_RULES, { ...NO_CHOICES, personal: true });
  return fromReport(buildReport(error, contextOf(error), { limits: DEFAULT_LIMITS, redactor }));
}
