// Helpers for converting a report to a vendor's event. Every vendor needs a flat list of exceptions, a single
// list of breadcrumbs, and strings of limited length.
import type { ErrorNode, JsonObject, Report, ReportOptions, SendOptions } from 'errhub';
import { framesOf, type ReportFrame, type SourceLines, sourceOf } from 'errhub/backend';

/** One error of a report, as an entry in the flat list of exceptions that vendors expect. */
export interface ReportedException {
  name: string;
  message: string;
  node: ErrorNode;
  /** The stack frames, with the most recent call first. */
  frames: ExceptionFrame[];
  /**
   * The error that contains this one. `index` is the position of that error in the list, and `by` is its
   * property that holds this error, such as `cause` or `errors[2]`. Not set for the outermost error.
   */
  parent?: { index: number; by: string };
}

export interface ExceptionFrame extends ReportFrame {
  source?: SourceLines | undefined;
}

// These three limits keep the largest possible event under the 1 MB that Sentry and Bugsnag accept.
const MAX_FRAMES = 2000;
const MAX_FRAMES_WITH_SOURCE = 50;
const SOURCES_PER_EXCEPTION = 5;

/**
 * Flattens a report's tree of errors into a list, with the outermost error first. The errors inside an
 * AggregateError come before its cause, so the root cause is last.
 *
 * Vendors use the first entry as the title of the issue. That entry therefore takes the report's name and
 * full message, even if the outermost error is only a wrapper.
 */
export function exceptionsOf(report: Report): ReportedException[] {
  const exceptions: ReportedException[] = [];
  let framesLeft = MAX_FRAMES;

  function add(node: ErrorNode, parent?: ReportedException['parent']): void {
    const frames: ExceptionFrame[] = framesOf(node).slice(0, Math.max(framesLeft, 3));
    framesLeft -= frames.length;

    const { name, message } = parent ? node : report;
    const index = exceptions.length;
    const shownMessage = message || (node.wrapper && node.cause?.message) || '';
    exceptions.push({ name, message: shownMessage, node, frames, parent });
    for (const [position, member] of (node.errors ?? []).entries()) {
      add(member, { index, by: `errors[${position}]` });
    }
    if (node.cause) add(node.cause, { index, by: 'cause' });
  }
  add(report.error);
  return exceptions;
}

/**
 * Returns a report's errors as a flat list, with source code lines on the application's own stack frames.
 *
 * The lines are read from this process's files, which may not match a report from a browser or from another
 * process. `spooledBy` is then set, and says which release created the report. Such a report gets source
 * lines only if it already contains them, or if its release is known to equal `release`.
 */
export function exceptionsWithSource(
  report: Report,
  spooledBy?: SendOptions['spooledBy'],
  release?: string,
): ReportedException[] {
  const exceptions = exceptionsOf(report);
  if (spooledBy && !report.error.sources && (!release || spooledBy.release !== release)) return exceptions;
  const rootFirst = exceptions
    .toReversed()
    .flatMap(({ frames }) => frames.filter(({ inApp }) => inApp).slice(0, SOURCES_PER_EXCEPTION));
  for (const frame of rootFirst.slice(0, MAX_FRAMES_WITH_SOURCE)) frame.source = sourceOf(frame);
  return exceptions;
}

/**
 * Returns the `code` and the custom properties of each error that has any, with the error's index in the
 * list. Vendors have no standard field for these values, so backends send them as extra data.
 */
export function detailsOf(exceptions: ReportedException[]): JsonObject[] {
  return exceptions.flatMap(({ node: { name, code, props } }, index) =>
    code === undefined && !props
      ? []
      : { index, name, ...(code !== undefined && { code }), ...(props && { props }) },
  );
}

/**
 * Returns the absolute URL of a request. On a Node server, `url` has only the path and the query, so the
 * origin is built from the `Host` and `X-Forwarded-Proto` headers.
 */
export function absoluteUrl({ url, headers }: NonNullable<Report['request']>): string | undefined {
  if (!url?.startsWith('/') || !headers?.host) return url;
  return `${headers['x-forwarded-proto'] === 'https' ? 'https' : 'http'}://${headers.host}${url}`;
}

/**
 * Truncates `text` to at most `limit` characters. A truncated result ends in an ellipsis, and a UTF-16
 * surrogate pair is never split.
 */
export function truncate(text: string, limit: number): string {
  return text.length > limit ? `${text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

/**
 * Returns the `limits` option with `bytes` as the default for the maximum report size. A value that is not an
 * object is returned unchanged, so that option validation can reject it later.
 */
export function withByteLimit(bytes: number, limits: ReportOptions['limits'] = {}): ReportOptions['limits'] {
  return typeof limits === 'object' ? { ...limits, bytes: limits?.bytes ?? bytes } : limits;
}
