// What an error holds beyond the fields of its node.
import { attempt, isError, peek } from '../errors/probe.js';
import { type Facts, factsOf } from './facts.js';
import { condenseHttp } from './http-facts.js';
import { decodeOutput } from './process-output.js';
import { REDACTED } from './redact/spans.js';
import type { ErrorNode, JsonObject } from './report.js';
import type { Snapshot } from './snapshot.js';
import { copyEntries, copyValue } from './values.js';

/** An error, and what its props need to know of its place in the tree. */
export interface PropsSource {
  link: object;
  node: ErrorNode;
  /** The key under which the error lies, if it is within a value. */
  key: string | undefined;
}

/** A cause that is a list or a map is shown as `value`. */
export function copyProps(source: PropsSource, snapshot: Snapshot, depth: number): JsonObject | undefined {
  const { link, node, key } = source;
  if (!isError(link) && peek(link, Symbol.iterator) !== undefined) {
    snapshot.ancestors.pop();
    const value = copyValue(link, snapshot, depth);
    snapshot.ancestors.push(link);
    return { value };
  }
  const found = factsOf(link, node, snapshot);
  if (!found) return undefined;
  const { facts, omitted } = found;
  attempt(() => condense(facts, node, snapshot), undefined);

  const keys = Object.keys(facts).filter((name) => facts[name] !== undefined);
  // It is not shown here, but it may name a secret beside it.
  facts.name ??= node.name;
  return keys.length > 0 ? copyEntries(facts, keys, snapshot, depth, key, omitted) : undefined;
}

/** Puts what libraries hang on their errors into the form that explains the error. */
function condense(facts: Facts, { name }: ErrorNode, snapshot: Snapshot): void {
  const { redactor, hidden } = snapshot;
  // GraphQL's syntax tree says nothing that `source` and `locations` do not.
  if (facts.nodes !== undefined && facts.locations !== undefined) facts.nodes = facts.positions = undefined;
  // What follows a Redis command's key is bound to it.
  const args = name === 'ReplyError' && redactor.enabled ? peek(facts.command, 'args') : undefined;
  if (Array.isArray(args) && args.length > 1 && !redactor.names.isAllowed('args')) {
    hidden.addBound(args.slice(1, 100));
    facts.command = { ...(facts.command as object), args: [args[0], REDACTED] };
  }
  decodeOutput(facts, snapshot);
  condenseHttp(facts, snapshot);
}
