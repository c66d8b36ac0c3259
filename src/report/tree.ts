// An error, its causes and their members as a tree of ErrorNodes.
import { addCarried } from '../errors/annotate.js';
import { type Chain, chainOf, countOf, membersOf } from '../errors/chain.js';
import { type Context, STEERING_KEYS } from '../errors/context.js';
import { messageOf, nameOf, ownMessageOf } from '../errors/describe.js';
import { roleOf } from '../errors/link.js';
import { isError, isObject, peek, read } from '../errors/probe.js';
import { currentScope, escapedScope, flatten } from '../errors/scope.js';
import { splitStack } from '../errors/stack.js';
import { NON_ERROR } from '../errors/to-error.js';
import { cleanMessage } from './message.js';
import { copyProps } from './props.js';
import type { ErrorNode, JsonObject } from './report.js';
import type { Snapshot } from './snapshot.js';
import { copyStack } from './stack-text.js';

/** What the keys and brackets of a node are charged. */
const NODE_COST = 40;

/** One node to be: the value that it shows, and the error whose stack it shows. */
interface Link {
  value: unknown;
  traced: unknown;
}

/** Where a node lies: `depth` within a field's value, and `nesting` within aggregates. */
interface Place {
  depth: number;
  nesting: number;
  /** The key under which its error lies. */
  key?: string | undefined;
}

/** The tree of the reported error. The context of its chain is not in it, as the report has that. */
export function treeOf(chain: Chain, snapshot: Snapshot): ErrorNode {
  return copyChain(chain, snapshot, { depth: 0, nesting: 0 });
}

/** The tree of an error that is a member of an aggregate or lies within a value, with its own context. */
export function copyError(
  error: unknown,
  snapshot: Snapshot,
  depth: number,
  key?: string,
  nesting = 0,
): ErrorNode {
  const chain = chainFrom(error);
  const context = addCarried(flatten(escapedScope(chain.links), currentScope()), chain.links);
  snapshot.redactor = snapshot.redactor.with(context.$redact).refresh();
  const node = copyChain(chain, snapshot, { depth, nesting, key });
  if (Object.keys(context).length > 0) {
    node.props = { ...node.props, context: copyContext(context, snapshot, depth) };
  }
  return node;
}

/** A chain of at least one link, even for `null`. */
export function chainFrom(error: unknown): Chain {
  return error === undefined || error === null ? { links: [error] } : chainOf(error);
}

export function copyContext(context: Context, snapshot: Snapshot, depth: number): JsonObject {
  snapshot.spent += NODE_COST;
  const keys = Object.keys(context).filter((key) => !STEERING_KEYS.has(key));
  return snapshot.entries(context, keys, depth);
}

function copyChain({ links, cut }: Chain, snapshot: Snapshot, place: Place): ErrorNode {
  const height = snapshot.ancestors.length;
  const shown = shownLinks(links);
  // A cut costs a link, for its marker. An error within a field gives way when the field is full.
  const room = snapshot.limits.links - (cut ? 1 : 0);
  const tail = shown.length > room ? Math.max(1, Math.floor((room - 1) / 2)) : 0;
  const head = tail > 0 ? Math.max(1, room - 1 - tail) : shown.length;

  const nodes: ErrorNode[] = [];
  for (let index = 0; index < shown.length; index++) {
    const resume = snapshot.isFull(place.depth)
      ? shown.length - 1
      : index === head
        ? shown.length - tail
        : index;
    if (index > 0 && resume > index) {
      nodes.push(marker(`[+${resume - index} links]`, snapshot));
      index = resume;
    }
    const link = shown[index] as Link;
    if (index > 0 && isObject(link.value) && snapshot.ancestors.includes(link.value)) {
      nodes.push(marker('[circular]', snapshot));
      break;
    }
    snapshot.ancestors.push(link.value);
    nodes.push(copyLink(link, snapshot, place));
  }
  if (cut) nodes.push(marker(`[${cut}]`, snapshot));
  snapshot.ancestors.length = height;

  return nodes.reduceRight((cause, node) => {
    node.cause = cause;
    return node;
  });
}

/** Overlays are left out, and a stand-in only lends its stack to the value that it stands for. */
function shownLinks(links: readonly unknown[]): Link[] {
  const shown: Link[] = [];
  for (let index = 0; index < links.length; index++) {
    const link = links[index];
    const kind = roleOf(link)?.kind;
    if (kind === 'stand-in') {
      const value = peek(link, 'cause');
      shown.push({ value, traced: typeof peek(value, 'stack') === 'string' ? value : link });
      index++;
    } else if (kind !== 'overlay' || index === links.length - 1) {
      shown.push({ value: link, traced: link });
    }
  }
  return shown;
}

function copyLink({ value, traced }: Link, snapshot: Snapshot, place: Place): ErrorNode {
  const { depth, key } = place;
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
    node.code = snapshot.value(code, depth) as string | number;
  }

  const stack = splitStack(traced);
  if (stack) node.stack = copyStack(stack, node.name, value, snapshot, depth);
  if (!isObject(value)) return node;

  const members = membersOf(value);
  const props = copyProps({ link: value, node, key }, snapshot, depth);
  if (props) node.props = props;
  if (stack?.source) node.props = { source: snapshot.text(stack.source, depth), ...props };
  if (members) node.errors = copyMembers(members, snapshot, place);
  return node;
}

/** An error that came through JSON or IPC is a plain object, but it still knows its name. */
export function classNameOf(value: unknown): string {
  if (isError(value)) return nameOf(value);
  const isNamed = typeof peek(value, 'message') === 'string' && typeof peek(value, 'name') === 'string';
  return isObject(value) && isNamed ? nameOf(value) : NON_ERROR;
}

function copyMembers(
  members: readonly unknown[],
  snapshot: Snapshot,
  { depth, nesting }: Place,
): ErrorNode[] {
  const count = countOf(members);
  const room = nesting < snapshot.limits.depth ? Math.min(count, snapshot.limits.items) : 0;
  const nodes: ErrorNode[] = [];
  while (nodes.length < room && !snapshot.isFull(depth) && snapshot.members++ < snapshot.limits.members) {
    const member = read(members, nodes.length);
    const isCycle = isObject(member) && snapshot.ancestors.includes(member);
    nodes.push(
      isCycle ? marker('[circular]', snapshot) : copyError(member, snapshot, depth, undefined, nesting + 1),
    );
  }
  if (nodes.length < count) nodes.push(marker(`[+${count - nodes.length} errors]`, snapshot));
  return nodes;
}

/** Stands where errors were left out. */
function marker(message: string, snapshot: Snapshot): ErrorNode {
  snapshot.spent += NODE_COST;
  return { name: 'Omitted', message };
}
