// Converts an error, its causes and any aggregated errors to a tree of ErrorNodes, within the size limits.
import { currentScope, escapedScope, flattenScope } from '../context/scope.js';
import { copyEntries } from '../data/copy.js';
import { type JsonObject, MIN_LIMITS, SMALL_FIELD_BYTES, type Snapshot } from '../data/snapshot.js';
import { mergeErrorContext } from '../errors/annotate.js';
import { safeLength } from '../errors/chain.js';
import { type Context, RESERVED_KEYS } from '../errors/context.js';
import { isObject, safeGetOrMarker } from '../internal/safe-access.js';
import type { Field } from '../redact/redaction.js';
import { copyNode, omittedNode } from './error-node.js';
import type { ErrorNode } from './report.js';
import { type ChainEntry, ReportedChain } from './reported-chain.js';

/**
 * The position of an error in a report. `depth` counts the objects and arrays that contain the error, and
 * `nesting` counts the aggregate errors that contain it. `field` is the object and key that hold the error.
 */
interface Position {
  depth: number;
  nesting: number;
  field?: Field | undefined;
}

const TOP: Position = { depth: 0, nesting: 0 };

/**
 * A report has a size limit. This many bytes are reserved for each error that is still to be copied: enough
 * for its message and first frames.
 */
const BRIEF_NODE_BYTES = 2000;
/** The minimum size of one error in a report. If the size limit leaves less, further errors are omitted. */
const MIN_NODE_BYTES = 250;
/**
 * The maximum total nesting depth of errors in a report. Causes and aggregate errors can contain each other,
 * and `JSON.stringify` would overflow the call stack on a very deep tree.
 */
const MAX_NESTED = 1200;

/**
 * Copies a nested error and its causes. A nested error is one inside an aggregate error or inside other data,
 * such as a context value. The context that is attached to the nested error is stored in `props.context`.
 */
export function copyError(
  error: unknown,
  snapshot: Snapshot,
  depth: number,
  field?: Field,
  nesting = 0,
): ErrorNode {
  const reported = new ReportedChain(error);
  const { entries } = reported.chain;
  const context = mergeErrorContext(flattenScope(escapedScope(entries), currentScope()), entries);
  const hasContext = Object.keys(context).length > 0;
  snapshot.redaction.addConfig(context.$redact);
  const node = snapshot.withShare(Number(hasContext), SMALL_FIELD_BYTES, () =>
    copyChain(reported, snapshot, { depth, nesting, field }),
  );
  if (hasContext)
    node.props = { ...node.props, [snapshot.countBytes('context')]: copyContext(context, snapshot, depth) };
  return node;
}

export function copyContext(context: Context, snapshot: Snapshot, depth: number): JsonObject {
  const keys = Object.keys(context).filter((key) => !RESERVED_KEYS.has(key));
  return copyEntries(context, keys, snapshot, depth);
}

/**
 * Copies an error and its causes, without their context. If the chain is too long, errors in the middle are
 * replaced by a placeholder, so that the outermost error and the root cause are always kept.
 */
export function copyChain(reported: ReportedChain, snapshot: Snapshot, position: Position = TOP): ErrorNode {
  const { ancestors, limits } = snapshot;
  const height = ancestors.length;
  const { truncated: cut } = reported.chain;
  const fitting = Math.min(Math.floor(snapshot.bytesLeft / MIN_NODE_BYTES), MAX_NESTED - height);
  const affordable = Math.max(MIN_LIMITS.links, fitting);
  // A circular or endless chain (`cut`) ends with a placeholder, which counts as one entry.
  const maxEntries = Math.min(limits.links, affordable) - (cut ? 1 : 0);
  const tail = reported.length > maxEntries ? Math.max(1, Math.floor((maxEntries - 1) / 2)) : 0;
  const head = tail > 0 ? Math.max(1, maxEntries - 1 - tail) : reported.length;
  const nodes: ErrorNode[] = [];
  for (let index = 0; index < reported.length; index++) {
    let resume = index === head ? reported.length - tail : index;
    if (snapshot.bytesLeft <= 0) resume = reported.length - 1;
    if (index > 0 && resume > index) {
      nodes.push(omittedNode(`[+${resume - index} links]`, snapshot));
      index = resume;
    }
    const entry = reported.at(index);
    if (index > 0 && isObject(entry.value) && ancestors.includes(entry.value)) {
      nodes.push(omittedNode('[circular]', snapshot));
      break;
    }
    ancestors.push(entry.value);
    const later = index < head ? head - index - 1 + tail : reported.length - index - 1;
    nodes.push(snapshot.withShare(later, BRIEF_NODE_BYTES, () => copyEntry(entry, snapshot, position)));
  }
  if (cut) nodes.push(omittedNode(`[${cut}]`, snapshot));
  ancestors.length = height;
  return nodes.reduceRight((cause, node) => {
    node.cause = cause;
    return node;
  });
}

function copyEntry(entry: ChainEntry, snapshot: Snapshot, { depth, nesting, field }: Position): ErrorNode {
  const { members } = entry;
  const node = snapshot.withShare(members ? 1 : 0, snapshot.bytesLeft / 2, () =>
    copyNode(entry, snapshot, depth, field),
  );
  if (!members) return node;
  const count = safeLength(members);
  const wanted = nesting < snapshot.limits.depth ? Math.min(count, snapshot.limits.items) : 0;
  const errors: ErrorNode[] = [];
  while (errors.length < wanted && snapshot.bytesLeft >= MIN_NODE_BYTES) {
    const member = safeGetOrMarker(members, errors.length);
    const later = Math.min(wanted - errors.length, Math.floor(snapshot.bytesLeft / MIN_NODE_BYTES)) - 1;
    const copy = (): ErrorNode => copyError(member, snapshot, depth, undefined, nesting + 1);
    if (isObject(member) && snapshot.ancestors.includes(member))
      errors.push(omittedNode('[circular]', snapshot));
    else errors.push(snapshot.withShare(later, BRIEF_NODE_BYTES, copy));
  }
  if (errors.length < count) errors.push(omittedNode(`[+${count - errors.length} errors]`, snapshot));
  node.errors = errors;
  return node;
}
