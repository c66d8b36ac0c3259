// Derives the values that the CLI needs from a report: its group id, its source location, its user, and the
// number of errors that it represents.

import { isInApp } from '../errors/frames.js';
import { framesIn, withoutHeader } from '../errors/stack.js';
import { hash } from '../internal/hash.js';
import { perStack } from '../internal/stack-cache.js';
import { groupOf } from '../report/grouping/group.js';
import { messagePattern } from '../report/message-pattern.js';
import { type ErrorNode, errorCountOf, type Report } from '../report/report.js';

/**
 * Returns the file and function names of the application's own stack frames, as one string. Path parts that
 * change between deployments, such as parent directories and build hashes, are removed.
 */
const inAppCallsIn = perStack((frames) =>
  [...framesIn(frames)]
    .filter(isInApp)
    .map(({ file, function: name }) => `${messagePattern(file.split(/[\\/]/).slice(-2).join('/'))} ${name}`)
    .join(),
);

/**
 * Returns the group id of a report. Reports of the same problem share a group, like an issue in Sentry.
 *
 * Reports that were written before errhub 0.3.0 have no group id, and their source code is not available
 * here. They are grouped by their error names, error codes and application stack frames.
 */
export function groupIdOf(report: Report): string {
  if (report.group || report.fingerprint) return groupOf(report);
  const nodes = flattenErrors(report.error).filter(({ name }) => name !== 'Omitted');
  const calls = nodes.map(({ stack = '' }) => inAppCallsIn(withoutHeader(stack)));
  const parts = nodes.map(({ name, code, wrapper }, index) =>
    [wrapper ? '' : name, code, calls[index]].join(' '),
  );
  // If no stack frame belongs to the application, only the message can distinguish two different problems.
  if (!calls.some(Boolean)) parts.push(messagePattern(report.message));
  return hash([...new Set(parts)].sort().join('\n'));
}

/**
 * Flattens an error, its aggregated errors and its causes into one list. The outermost error is first and the
 * root cause is last.
 */
export function flattenErrors(node: ErrorNode, nodes: ErrorNode[] = []): ErrorNode[] {
  nodes.push(node);
  for (const member of node.errors ?? []) flattenErrors(member, nodes);
  return node.cause ? flattenErrors(node.cause, nodes) : nodes;
}

export function rootCauseOf(error: ErrorNode): ErrorNode {
  let root = error;
  while (root.cause && root.cause.name !== 'Omitted') root = root.cause;
  // In a very long chain, an "Omitted" placeholder replaces the errors in the middle. Continue after it.
  return root.cause?.cause ? rootCauseOf(root.cause.cause) : root;
}

const locationIn = perStack((frames) => {
  for (const frame of framesIn(frames)) if (isInApp(frame)) return shortLocation(frame);
  return '';
});

function shortLocation({ file, line }: { file: string; line: number }): string {
  return `${file.split(/[\\/]/).slice(-2).join('/')}:${line}`;
}

/**
 * Returns where the error was thrown in the application's code, such as `src/cart.ts:42`. The search starts
 * at the root cause. Returns `''` if no stack frame belongs to the application.
 */
export function locationOf({ source, error }: Report): string {
  if (source) return shortLocation(source);
  for (const { stack = '' } of flattenErrors(error).reverse()) {
    const location = locationIn(withoutHeader(stack));
    if (location) return location;
  }
  return '';
}

/** Returns the method and the route of the request, or its path if the route is unknown. */
export function routeOf({ request }: Report): string | undefined {
  const path = request?.route ?? request?.url?.split('?')[0];
  return path ? `${request?.method ?? ''} ${path}`.trim() : undefined;
}

/**
 * Returns whether a report is a summary: one report that stands for many rate-limited errors, whose users and
 * routes are unknown.
 */
export function isSummary({ context }: Report): boolean {
  return errorCountOf({ context }) === context.suppressed;
}

export function userOf({ user }: Report): string | undefined {
  return (user?.id ?? user?.email ?? user?.name)?.toString();
}

/** Shortens a commit hash as git does. Any other name is returned unchanged. */
export function shortRelease(name: string): string {
  return /^[\da-f]{32,}$/.test(name) ? name.slice(0, 7) : name;
}
