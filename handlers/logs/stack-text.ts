import type { ShapedNode } from './stack-option.js';

/** The stacks of a whole tree as one text, for a field that can hold only that. */
export function stackWithCauses(node: ShapedNode): string {
  const own = typeof node.stack === 'string' ? node.stack : `${node.name}: ${node.message}`;
  const members = (node.errors ?? []).map(
    (member, index) => `\n  Member ${index + 1}: ${stackWithCauses(member).replaceAll('\n', '\n  ')}`,
  );
  return own + members.join('') + (node.cause ? `\nCaused by: ${stackWithCauses(node.cause)}` : '');
}
