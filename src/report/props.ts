// What an error holds beyond the fields of its node.
import { attempt, isError, peek } from '../errors/probe.js';
import { isPageBuild } from '../platform/node.js';
import type { Slot } from '../redact/redaction.js';
import { type Facts, factsOf } from './facts.js';
import { condenseHttp } from './http-facts.js';
import { decodeOutput } from './process-output.js';
import type { ErrorNode, JsonObject } from './report.js';
import type { Snapshot } from './snapshot.js';
import { copyEntries, copyValue } from './values.js';

/** An error, and what its props need to know of its place in the tree. */
export interface PropsSource {
  link: object;
  node: ErrorNode;
  /** Where the error lies, if it is within a value. */
  slot: Slot | undefined;
}

/** A cause that is a list or a map is shown as `value`. */
export function copyProps(source: PropsSource, snapshot: Snapshot, depth: number): JsonObject | undefined {
  const { link, node, slot } = source;
  if (!isError(link) && peek(link, Symbol.iterator) !== undefined) {
    snapshot.ancestors.pop();
    const value = copyValue(link, snapshot, depth);
    snapshot.ancestors.push(link);
    return { value };
  }
  const found = factsOf(link, node, snapshot);
  if (!found) return undefined;
  const { facts, omitted } = found;
  attempt(() => condense(facts, snapshot), undefined);

  const keys = Object.keys(facts).filter((name) => facts[name] !== undefined);
  // It is not shown here, but it may name a secret beside it.
  facts.name ??= node.name;
  return keys.length > 0 ? copyEntries(facts, keys, snapshot, depth, slot, omitted) : undefined;
}

/** Puts what libraries hang on their errors into the form that explains the error. */
function condense(facts: Facts, snapshot: Snapshot): void {
  // GraphQL's syntax tree says nothing that `source` and `locations` do not.
  if (facts.nodes !== undefined && facts.locations !== undefined) facts.nodes = facts.positions = undefined;
  // The relay's server does the rest for a page.
  if (isPageBuild) return;
  decodeOutput(facts, snapshot);
  condenseHttp(facts, snapshot);
}
