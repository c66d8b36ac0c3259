// From what was posted to an error. Anybody can post, so this decides all that a post has a say in.
import { contextOf } from '../context/occurrence.js';
import { DEFAULT_LIMITS } from '../data/snapshot.js';
import { isInApp, parseFrame } from '../errors/frames.js';
import type { Sources } from '../errors/metadata.js';
import { isObject, safeCall, safeGet } from '../internal/safe-access.js';
import { EMPTY_CONFIG } from '../redact/config.js';
import { createRedactor } from '../redact/redactor.js';
import { buildReport } from '../report/build.js';
import { fromReport } from '../report/from-report.js';
import { type ErrorNode, isId, isReport, type Report } from '../report/report.js';
import { excerptOf, redactExcerpt, splitSourceLines } from '../report/source.js';
import { type Lookup, mapStack } from '../report/source-maps.js';
import type { MapDirectory } from './map-directory.js';

const MAX_NESTING = 256;
const MAX_ERRORS = 1000;
const SOURCES_PER_STACK = 5;

/** The report in a body. Gives `undefined` for anything else. */
export function parsePostedReport(json: string): Report | undefined {
  const value: unknown = safeCall(() => JSON.parse(json));
  return isReport(value) && isId(value.id) && isShallow(value, MAX_NESTING) ? value : undefined;
}

function isShallow(value: unknown, levels: number): boolean {
  return (
    !isObject(value) || (levels > 0 && Object.values(value).every((item) => isShallow(item, levels - 1)))
  );
}

/** The error to handle. It throws a `TypeError` if the report's errors are not as they should be. */
export function toPostedError(report: Report, maps: MapDirectory | undefined): Error {
  const find = maps?.finder();
  let count = 0;
  function mapped(node: ErrorNode): ErrorNode {
    if (++count > MAX_ERRORS) throw new TypeError(`a report has at most ${MAX_ERRORS} errors`);
    const { stack, cause, errors } = node;
    return {
      ...node,
      ...(stack === undefined ? { sources: {} } : withSources(stack, find)),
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
  return safeGet(report, 'personal') === true ? withoutPersonalData(error) : error;
}

/** The mapped stack, and the code around its first few frames that are the page's own. */
function withSources(posted: string, find: Lookup | undefined): { stack: string; sources: Sources } {
  const { stack, mapped } = mapStack(withoutQueries(posted), find);
  const sources: Sources = {};
  for (const { frame, text } of mapped.filter(({ frame }) => isInApp(frame)).slice(0, SOURCES_PER_STACK)) {
    const excerpt = text && excerptOf(splitSourceLines(text), frame);
    if (excerpt) sources[`${frame.file}:${frame.line}`] = redactExcerpt(excerpt);
  }
  return { stack, sources };
}

/** A script's query may hold a key, and redaction would take the line and column along with that. */
function withoutQueries(stack: string): string {
  return stack.replace(/^.*$/gm, (line) => {
    const file = parseFrame(line)?.file ?? '';
    return file.includes('?') ? line.replace(file.slice(file.indexOf('?')), '') : line;
  });
}

/** A page may ask for `personal`. That is applied here, as a `$redact` would be remembered for this process's own lines. */
function withoutPersonalData(error: Error): Error {
  const redactor = createRedactor({ ...EMPTY_CONFIG, personal: true });
  return fromReport(buildReport(error, contextOf(error), { limits: DEFAULT_LIMITS, redactor }));
}
