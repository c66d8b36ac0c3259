// An error, its causes and their members as a tree of ErrorNodes.
import { currentScope, escapedScope, flatten } from '../context/scope.js';
import { copyEntries } from '../data/copy.js';
import { type JsonObject, SMALL_FIELD, SMALLEST, type Snapshot } from '../data/snapshot.js';
import { addCarried } from '../errors/annotate.js';
import { countOf } from '../errors/chain.js';
import { type Context, STEERING_KEYS } from '../errors/context.js';
import { isObject, peekOrMarker } from '../internal/safe-access.js';
import type { Slot } from '../redact/redaction.js';
import { copyNode, marker } from './error-node.js';
import type { ErrorNode } from './report.js';
import { type LinkFacts, ShownChain } from './reported-chain.js';

/** Where a node lies: `depth` within a field's value, and `nesting` within aggregates. */
interface Position {
  depth: number;
  nesting: number;
  slot?: Slot | undefined;
}

const TOP: Position = { depth: 0, nesting: 0 };

/** The bytes that are kept for each later error: its words and its first frames. */
const BRIEF_NODE = 2000;
/** An error is left out if there are fewer bytes than this for it. */
const LEAST_NODE = 250;
/** `JSON.stringify` recurses, and chains within members within chains could nest too deeply for it. */
const MAX_NESTED = 1200;

/** The tree of an error that is a member of an aggregate or lies within a value, with its own context. */
export function copyError(
  error: unknown,
  snapshot: Snapshot,
  depth: number,
  slot?: Slot,
  nesting = 0,
): ErrorNode {
  const shown = new ShownChain(error);
  const { links } = shown.chain;
  const context = addCarried(flatten(escapedScope(links), currentScope()), links);
  const hasContext = Object.keys(context).length > 0;
  snapshot.redaction.follow(context.$redact);
  const node = snapshot.part(Number(hasContext), SMALL_FIELD, () =>
    copyChain(shown, snapshot, { depth, nesting, slot }),
  );
  if (hasContext)
    node.props = { ...node.props, [snapshot.charge('context')]: copyContext(context, snapshot, depth) };
  return node;
}

export function copyContext(context: Context, snapshot: Snapshot, depth: number): JsonObject {
  const keys = Object.keys(context).filter((key) => !STEERING_KEYS.has(key));
  return copyEntries(context, keys, snapshot, depth);
}

/** Copies an error and its causes, without their context. */
export function copyChain(shown: ShownChain, snapshot: Snapshot, position: Position = TOP): ErrorNode {
  const { ancestors, limits } = snapshot;
  const height = ancestors.length;
  const { cut } = shown.chain;
  const affordable = Math.max(
    SMALLEST.links,
    Math.min(Math.floor(snapshot.left / LEAST_NODE), MAX_NESTED - height),
  );
  // A cut costs a link, for its marker.
  const room = Math.min(limits.links, affordable) - (cut ? 1 : 0);
  const tail = shown.length > room ? Math.max(1, Math.floor((room - 1) / 2)) : 0;
  const head = tail > 0 ? Math.max(1, room - 1 - tail) : shown.length;
  const nodes: ErrorNode[] = [];
  for (let index = 0; index < shown.length; index++) {
    let resume = index === head ? shown.length - tail : index;
    if (snapshot.left <= 0) resume = shown.length - 1;
    if (index > 0 && resume > index) {
      nodes.push(marker(`[+${resume - index} links]`, snapshot));
      index = resume;
    }
    const link = shown.at(index);
    if (index > 0 && isObject(link.value) && ancestors.includes(link.value)) {
      nodes.push(marker('[circular]', snapshot));
      break;
    }
    ancestors.push(link.value);
    const later = index < head ? head - index - 1 + tail : shown.length - index - 1;
    nodes.push(snapshot.part(later, BRIEF_NODE, () => copyLink(link, snapshot, position)));
  }
  if (cut) nodes.push(marker(`[${cut}]`, snapshot));
  ancestors.length = height;
  return nodes.reduceRight((cause, node) => {
    node.cause = cause;
    return node;
  });
}

function copyLink(link: LinkFacts, snapshot: Snapshot, { depth, nesting, slot }: Position): ErrorNode {
  const { members } = link;
  const node = snapshot.part(members ? 1 : 0, snapshot.left / 2, () => copyNode(link, snapshot, depth, slot));
  if (!members) return node;
  const count = countOf(members);
  const wanted = nesting < snapshot.limits.depth ? Math.min(count, snapshot.limits.items) : 0;
  const errors: ErrorNode[] = [];
  while (errors.length < wanted && snapshot.left >= LEAST_NODE) {
    const member = peekOrMarker(members, errors.length);
    const later = Math.min(wanted - errors.length, Math.floor(snapshot.left / LEAST_NODE)) - 1;
    errors.push(
      isObject(member) && snapshot.ancestors.includes(member)
        ? marker('[circular]', snapshot)
        : snapshot.part(later, BRIEF_NODE, () => copyError(member, snapshot, depth, undefined, nesting + 1)),
    );
  }
  if (errors.length < count) errors.push(marker(`[+${count - errors.length} errors]`, snapshot));
  node.errors = errors;
  return node;
}
