// What the command makes of one report: its group, its place, and how many errors it stands for.

import { isInApp } from '../errors/frames.js';
import { framesIn, withoutHeader } from '../errors/stack.js';
import { hash } from '../internal/hash.js';
import { memoizeLong, STACK_LENGTH } from '../internal/memoize.js';
import { groupOf, messagePattern } from '../report/group.js';
import type { ErrorNode, Report } from '../report/report.js';
import { framesOf } from '../report/source.js';

/** The program's own files and functions in a stack, without what a deploy changes in their paths. */
const inAppCallsIn = memoizeLong(STACK_LENGTH, (frames) =>
  [...framesIn(frames)]
    .filter(isInApp)
    .map(({ file, function: name }) => `${messagePattern(file.split(/[\\/]/).slice(-2).join('/'))} ${name}`)
    .join(),
);

/**
 * A report's group. One from before 0.3.0 has none, and its source is not at hand, so it goes by classes, codes and
 * own frames.
 */
export function groupIn(report: Report): string {
  if (report.group || report.fingerprint) return groupOf(report);
  const nodes = nodesOf(report.error).filter(({ name }) => name !== 'Omitted');
  const calls = nodes.map(({ stack = '' }) => inAppCallsIn(withoutHeader(stack)));
  const parts = nodes.map(({ name, code, wrapper }, index) =>
    [wrapper ? '' : name, code, calls[index]].join(' '),
  );
  // With no frames of the program's, only the words tell two faults apart.
  if (!calls.some(Boolean)) parts.push(messagePattern(report.message));
  return hash([...new Set(parts)].sort().join('\n'));
}

/** Outermost first, so the root is last. */
export function nodesOf(node: ErrorNode, nodes: ErrorNode[] = []): ErrorNode[] {
  nodes.push(node);
  for (const member of node.errors ?? []) nodesOf(member, nodes);
  return node.cause ? nodesOf(node.cause, nodes) : nodes;
}

/** The innermost line of the program's own code, with its file and that one's folder. */
export function locationOf(error: ErrorNode): string {
  for (const node of nodesOf(error).reverse()) {
    const frame = framesOf(node).find(({ inApp }) => inApp);
    if (frame) return `${frame.file.split(/[\\/]/).slice(-2).join('/')}:${frame.line}`;
  }
  return '';
}

/** A throttle's summary stands for all the errors that it has held back. */
export function weightOf({ context: { suppressed } }: Report): number {
  return Number.isSafeInteger(suppressed) && (suppressed as number) > 0 ? (suppressed as number) : 1;
}

export function userOf({ user }: Report): string | undefined {
  return (user?.id ?? user?.email ?? user?.name)?.toString();
}
