// One error as an ErrorNode, without its cause and members.
import { messageOf, ownMessageOf } from '../errors/describe.js';
import { roleOf } from '../errors/link.js';
import { isObject, peek } from '../errors/probe.js';
import { splitStack } from '../errors/stack.js';
import { classNameOf, type Link } from './links.js';
import { cleanMessage } from './message.js';
import { copyProps } from './props.js';
import type { ErrorNode } from './report.js';
import type { Snapshot } from './snapshot.js';
import { copyStack } from './stack-text.js';
import { copyValue } from './values.js';

/** What the keys and brackets of a node are charged. */
export const NODE_COST = 40;

/** `key` is the one under which the error lies, if it is within a value. */
export function copyNode(
  { value, traced }: Link,
  snapshot: Snapshot,
  depth: number,
  key?: string,
): ErrorNode {
  const role = roleOf(value);
  snapshot.spent += NODE_COST;
  const node: ErrorNode = {
    name: snapshot.text(classNameOf(value), depth),
    message:
      role?.kind === 'wrapper'
        ? snapshot.text(messageOf(role.message), depth)
        : snapshot.charge(cleanMessage(ownMessageOf(value), value, snapshot, snapshot.room(depth))),
  };
  if (role?.kind === 'wrapper') node.wrapper = true;

  const code = peek(value, 'code');
  if (typeof code === 'string' || Number.isFinite(code)) {
    node.code = copyValue(code, snapshot, depth) as string | number;
  }

  const stack = splitStack(traced);
  if (stack) node.stack = copyStack(stack, node.name, value, snapshot, depth);
  if (!isObject(value)) return node;

  const props = copyProps({ link: value, node, key }, snapshot, depth);
  if (props) node.props = props;
  if (stack?.source) node.props = { source: snapshot.text(stack.source, depth), ...props };
  return node;
}

/** Stands where errors were left out. */
export function marker(message: string, snapshot: Snapshot): ErrorNode {
  snapshot.spent += NODE_COST;
  return { name: 'Omitted', message };
}
