// What all vendors' events have in common: a flat list of exceptions, one list of breadcrumbs, and texts of limited length.
import type { ErrorNode, JsonObject, Report, ReportOptions, SendOptions } from 'errhub';
import { framesOf, type ReportFrame, type SourceLines, sourceOf } from 'errhub/backend';

/** One exception in the list. */
export interface ReportedException {
  name: string;
  message: string;
  node: ErrorNode;
  /** Innermost call first. */
  frames: ExceptionFrame[];
  /** The index of the link that this one hangs from, and by which property: `cause` or `errors[2]`. */
  parent?: { index: number; by: string };
}

export interface ExceptionFrame extends ReportFrame {
  source?: SourceLines | undefined;
}

// With these, the largest report stays under the 1 MB that Sentry and Bugsnag accept.
const MAX_FRAMES = 2000;
const MAX_FRAMES_WITH_SOURCE = 50;
const SOURCES_PER_EXCEPTION = 5;

/**
 * Outermost first; an aggregate's members come before its cause, so the root is last.
 * The first link is the vendor's title, so it has the real class and the whole message.
 */
export function exceptionsOf(report: Report): ReportedException[] {
  const exceptions: ReportedException[] = [];
  let framesLeft = MAX_FRAMES;

  function add(node: ErrorNode, parent?: ReportedException['parent']): void {
    const frames: ExceptionFrame[] = framesOf(node).slice(0, Math.max(framesLeft, 3));
    framesLeft -= frames.length;

    const { name, message } = parent ? node : report;
    const index = exceptions.length;
    exceptions.push({
      name,
      message: message || (node.wrapper && node.cause?.message) || '',
      node,
      frames,
      parent,
    });
    for (const [position, member] of (node.errors ?? []).entries()) {
      add(member, { index, by: `errors[${position}]` });
    }
    if (node.cause) add(node.cause, { index, by: 'cause' });
  }
  add(report.error);
  return exceptions;
}

/**
 * {@link exceptionsOf}, with the code around the program's own frames. It reads files, which say nothing about a
 * report that another release than `release`, or an unknown one, left in the spool.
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

/** The codes and properties that no vendor has a field for, each with its link's position in the list. */
export function detailsOf(exceptions: ReportedException[]): JsonObject[] {
  return exceptions.flatMap(({ node: { name, code, props } }, index) =>
    code === undefined && !props
      ? []
      : { index, name, ...(code !== undefined && { code }), ...(props && { props }) },
  );
}

/** The request's URL with its host, which a Node server's `url` lacks. */
export function absoluteUrl({ url, headers }: NonNullable<Report['request']>): string | undefined {
  if (!url?.startsWith('/') || !headers?.host) return url;
  return `${headers['x-forwarded-proto'] === 'https' ? 'https' : 'http'}://${headers.host}${url}`;
}

export type Breadcrumb = NonNullable<Report['breadcrumbs']>[number];

/** What the joining needs of a breadcrumb in a vendor's form. `step` is the same for two notes of one step. */
export interface BreadcrumbSummary {
  time: number;
  key: unknown;
}

/** Ours and the client's, oldest first. Of a step that both have noted, ours stays, as it is redacted. */
export function joinBreadcrumbs<T>(
  fromErrhub: T[],
  fromClient: T[],
  describe: (breadcrumb: T) => BreadcrumbSummary,
): T[] {
  const unmatched = fromErrhub.map((breadcrumb) => describe(breadcrumb).key);
  const others = fromClient.toReversed().filter((breadcrumb) => {
    const index = unmatched.indexOf(describe(breadcrumb).key);
    if (index !== -1) unmatched.splice(index, 1);
    return index === -1;
  });
  return [...others.reverse(), ...fromErrhub].sort((a, b) => describe(a).time - describe(b).time);
}

/** An outgoing request as a step. Its query and credentials play no part, as one side has redacted them. */
export function requestKey(method: unknown, url: unknown): string {
  return `${method} ${String(url).replace(/(?<=\/\/)[^/]*@|[?#].*/g, '')}`.toUpperCase();
}

/** The text within a vendor's limit, ending in an ellipsis if it was longer. No surrogate pair is split. */
export function truncate(text: string, limit: number): string {
  return text.length > limit ? `${text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

/**
 * The option `limits`, with a smaller default for `bytes`. What is no object is left for the check of the options to
 * refuse.
 */
export function limitedTo(bytes: number, limits: ReportOptions['limits'] = {}): ReportOptions['limits'] {
  return typeof limits === 'object' ? { ...limits, bytes: limits?.bytes ?? bytes } : limits;
}
