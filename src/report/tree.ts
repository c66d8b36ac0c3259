// An error, its causes and their members as a tree of ErrorNodes.
import { addCarried } from '../errors/annotate.js';
import { type Chain, countOf, membersOf } from '../errors/chain.js';
import { type Context, STEERING_KEYS } from '../errors/context.js';
import { isObject, read } from '../errors/probe.js';
import { currentScope, escapedScope, flatten } from '../errors/scope.js';
import { chainFrom, type Link, shownLinks } from './links.js';
import { copyNode, marker, NODE_COST } from './node.js';
import type { ErrorNode, JsonObject } from './report.js';
import type { Snapshot } from './snapshot.js';
import { copyEntries } from './values.js';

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

export function copyContext(context: Context, snapshot: Snapshot, depth: number): JsonObject {
  snapshot.spent += NODE_COST;
  const keys = Object.keys(context).filter((key) => !STEERING_KEYS.has(key));
  return copyEntries(context, keys, snapshot, depth);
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
    let resume = index === head ? shown.length - tail : index;
    if (snapshot.isFull(place.depth)) resume = shown.length - 1;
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
    const node = copyNode(link, snapshot, place.depth, place.key);
    const members = membersOf(link.value);
    if (members) node.errors = copyMembers(members, snapshot, place);
    nodes.push(node);
  }
  if (cut) nodes.push(marker(`[${cut}]`, snapshot));
  snapshot.ancestors.length = height;

  return nodes.reduceRight((cause, node) => {
    node.cause = cause;
    return node;
  });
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
