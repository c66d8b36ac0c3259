// Validates a report that a browser has posted, and converts it to an `Error`. Anyone can post to the
// endpoint, so this file limits what a posted report is able to control.
import { contextOf } from '../context/occurrence.js';
import { DEFAULT_LIMITS, type JsonObject } from '../data/snapshot.js';
import { isInApp, parseFrame, splitFirefoxFrames } from '../errors/frames.js';
import type { Sources } from '../errors/metadata.js';
import { isObject, safeCall, safeGet } from '../internal/safe-access.js';
import { EMPTY_CONFIG } from '../redact/config.js';
import { createRedactor } from '../redact/redactor.js';
import { buildReport } from '../report/build.js';
import { fromReport } from '../report/from-report.js';
import { type ErrorNode, isId, isReport, type Report } from '../report/report.js';
import { excerptOf, redactExcerpt } from '../report/source.js';
import { type FrameMapper, mapStack } from '../report/source-maps.js';
import { withCheckedClaims, withoutClaims } from './claims.js';
import type { SourceMapDirectory } from './map-directory.js';

const MAX_NESTING = 256;
const MAX_ERRORS = 1000;
const SOURCES_PER_STACK = 5;

/** Parses a request body as a report. Returns `undefined` if it is not a report or is nested too deeply. */
export function parsePostedReport(json: string): Report | undefined {
  const value: unknown = safeCall(() => JSON.parse(json));
  return isReport(value) && isId(value.id) && isShallow(value, MAX_NESTING) ? value : undefined;
}

function isShallow(value: unknown, levels: number): boolean {
  return (
    !isObject(value) || (levels > 0 && Object.values(value).every((item) => isShallow(item, levels - 1)))
  );
}

/**
 * Rebuilds an `Error` from a browser's report, and applies source maps to its stack traces. The sender is not
 * trusted, so `fatal` is lowered to `error` and any grouping hash in the report is ignored.
 *
 * @throws `TypeError` if the errors in the report are malformed, or if there are too many.
 */
export function toPostedError(posted: Report, maps: SourceMapDirectory | undefined): Error {
  const report = withCheckedClaims(posted, Date.now());
  const find = maps?.createMapper();
  let count = 0;
  function mapped(node: ErrorNode): ErrorNode {
    if (++count > MAX_ERRORS) throw new TypeError(`a report has at most ${MAX_ERRORS} errors`);
    const { stack, cause, errors, props } = node;
    return {
      ...node,
      // An error's context is merged into the report's, so it also must not set `service` (the server's name)
      // or `suppressed` (an error count).
      ...(isObject(props?.context) && {
        props: { ...props, context: withoutClaims(props.context as JsonObject) },
      }),
      ...(stack === undefined ? { sources: {} } : withSources(stack, find)),
      cause: cause && mapped(cause),
      errors: errors?.map(mapped),
    };
  }
  const root = mapped(report.error);
  const { componentStack } = report.context;
  if (typeof componentStack === 'string')
    report.context.componentStack = withSources(componentStack, find).stack;
  const error = fromReport({
    ...report,
    error: root,
    severity: report.severity === 'fatal' ? 'error' : report.severity,
    group: undefined,
    source: undefined,
    page: isObject(report.page) ? report.page : {},
  });
  return safeGet(report, 'personal') === true ? withoutPersonalData(error) : error;
}

/**
 * Converts a stack trace to V8's format, and applies source maps to it. Returns the mapped stack, and source
 * code excerpts for the first few frames that belong to the application.
 */
function withSources(posted: string, find: FrameMapper | undefined): { stack: string; sources: Sources } {
  const firefox = splitFirefoxFrames(posted);
  const inV8Format = firefox ? firefox.header + firefox.frames : posted;
  const { stack, mapped } = mapStack(withoutQueries(inV8Format), find);
  const sources: Sources = {};
  for (const { frame, lines } of mapped.filter(({ frame }) => isInApp(frame)).slice(0, SOURCES_PER_STACK)) {
    const excerpt = lines && excerptOf(lines, frame);
    if (excerpt) sources[`${frame.file}:${frame.line}`] = redactExcerpt(excerpt);
  }
  return { stack, sources };
}

/**
 * Removes the query strings from the script URLs in a stack trace. A query may contain a secret, as in
 * `app.js?key=abc:10:5`, and redacting that value later would also remove the line and column numbers.
 */
function withoutQueries(stack: string): string {
  return stack.replace(/^.*$/gm, (line) => {
    const file = parseFrame(line)?.file ?? '';
    return file.includes('?') ? line.replace(file.slice(file.indexOf('?')), '') : line;
  });
}

/**
 * Redacts personal data from an error, for a browser that has asked for this with the `personal` flag. The
 * redaction is done here instead of through the `$redact` context key, so that a posted report cannot affect
 * how the server redacts its own output.
 */
function withoutPersonalData(error: Error): Error {
  const redactor = createRedactor({ ...EMPTY_CONFIG, personal: true });
  return fromReport(buildReport(error, contextOf(error), { limits: DEFAULT_LIMITS, redactor }));
}
