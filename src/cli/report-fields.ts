// Derives the values that the CLI needs from a report: its group id, its source location, its user, and the
// number of errors that it represents.

import { isInApp } from '../errors/frames.js';
import { framesIn, withoutHeader } from '../errors/stack.js';
import { hash } from '../internal/hash.js';
import { perStack } from '../internal/stack-cache.js';
import { groupOf } from '../report/grouping/group.js';
import { messagePattern } from '../report/message-pattern.js';
import type { ErrorNode, Report } from '../report/report.js';
import { framesOf } from '../report/source.js';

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

/**
 * Returns where the error was thrown in the application's code, such as `src/cart.ts:42`. The search starts
 * at the root cause. Returns `''` if no stack frame belongs to the application.
 */
export function locationOf(error: ErrorNode): string {
  for (const node of flattenErrors(error).reverse()) {
    const frame = framesOf(node).find(({ inApp }) => inApp);
    if (frame) return `${frame.file.split(/[\\/]/).slice(-2).join('/')}:${frame.line}`;
  }
  return '';
}

export function userOf({ user }: Report): string | undefined {
  return (user?.id ?? user?.email ?? user?.name)?.toString();
}
