// A report's tree as the flat list of exceptions that every vendor takes.
import type { ErrorNode, JsonObject, Report, SendOptions } from 'errhub';
import { framesOf, type ReportFrame, type SourceLines, sourceOf } from 'errhub/backend';

/** One exception in the list. */
export interface Link {
  name: string;
  message: string;
  node: ErrorNode;
  /** Innermost call first. */
  frames: LinkFrame[];
  /** The index of the link that this one hangs from, and by which property: `cause` or `errors[2]`. */
  parent?: { index: number; by: string };
}

export interface LinkFrame extends ReportFrame {
  source?: SourceLines | undefined;
}

// With these, the largest report stays under the 1 MB that Sentry and Bugsnag accept.
const MAX_FRAMES = 2000;
const MAX_FRAMES_WITH_SOURCE = 50;
const SOURCES_PER_LINK = 5;

/**
 * Outermost first; an aggregate's members come before its cause, so the root is last.
 * The first link is the vendor's title, so it has the real class and the whole message.
 */
export function linksOf(report: Report): Link[] {
  const links: Link[] = [];
  let room = MAX_FRAMES;

  function add(node: ErrorNode, parent?: Link['parent']): void {
    const frames: LinkFrame[] = framesOf(node).slice(0, Math.max(room, 3));
    room -= frames.length;

    const { name, message } = parent ? node : report;
    const index = links.length;
    links.push({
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
  return links;
}

/**
 * {@link linksOf}, with the code around the program's own frames. It reads files, which say nothing about a
 * report that another release than `release`, or an unknown one, left in the spool.
 */
export function linksWithSource(
  report: Report,
  spooledBy?: SendOptions['spooledBy'],
  release?: string,
): Link[] {
  const links = linksOf(report);
  if (spooledBy && !report.error.sources && (!release || spooledBy.release !== release)) return links;
  const rootFirst = links
    .toReversed()
    .flatMap(({ frames }) => frames.filter(({ inApp }) => inApp).slice(0, SOURCES_PER_LINK));
  for (const frame of rootFirst.slice(0, MAX_FRAMES_WITH_SOURCE)) frame.source = sourceOf(frame);
  return links;
}

/** The codes and properties that no vendor has a field for, each with its link's position in the list. */
export function detailsOf(links: Link[]): JsonObject[] {
  return links.flatMap(({ node: { name, code, props } }, index) =>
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
