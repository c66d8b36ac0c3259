// From what was posted to an error. Anybody can post, so this decides all that a post has a say in.
import type { Context } from '../errors/context.js';
import { attempt, isObject, peek } from '../errors/probe.js';
import { fromReport } from '../report/from-report.js';
import { type ErrorNode, isReport, type Report } from '../report/report.js';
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

/** The error to handle, and its context. It throws a `TypeError` if the report's errors are not as they should be. */
export function errorIn(report: Report, maps: SourceMaps | undefined): [Error, Context] {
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
  // A wish for more redaction is the only one that is granted.
  return [error, peek(report, 'personal') === true ? { $redact: { personal: true } } : {}];
}
