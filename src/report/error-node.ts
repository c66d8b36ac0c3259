// One error as an ErrorNode, without its cause and members.
import { copyValue } from '../data/copy.js';
import { bytesOf, type JsonObject, SMALL_FIELD, type Snapshot } from '../data/snapshot.js';
import { originOf, type Sources } from '../errors/metadata.js';
import { isObject, put } from '../internal/safe-access.js';
import type { Slot } from '../redact/redaction.js';
import { copyStack, examineMessage } from './message-and-stack.js';
import { copyProps } from './props.js';
import type { ErrorNode } from './report.js';
import type { LinkFacts } from './reported-chain.js';

/** What the keys and brackets of a node are charged. */
const NODE_COST = 80;

/** `slot` is where the error lies, if it is within a value. */
export function copyNode(link: LinkFacts, snapshot: Snapshot, depth: number, slot?: Slot): ErrorNode {
  const { value, step, code, stack } = link;
  snapshot.left -= NODE_COST;
  const name = copyCode(link.name, snapshot);
  const whole = examineMessage(link.message, value, snapshot, slot?.key);
  const node: ErrorNode = {
    name,
    message: snapshot.part(2, SMALL_FIELD, () =>
      step !== undefined
        ? snapshot.text(step)
        : snapshot.cut(whole.text, whole.spans, Math.min(whole.limit, snapshot.room)),
    ),
  };
  if (step !== undefined) node.wrapper = true;
  if (typeof code === 'string') node.code = copyCode(code, snapshot);
  else if (code !== undefined)
    node.code = snapshot.at('code', () => copyValue(code, snapshot, depth)) as number;
  if (stack)
    node.stack = snapshot.part(1, 2 * SMALL_FIELD, () => copyStack(stack, name, whole, value, snapshot));
  if (!isObject(value)) return node;
  const origin = originOf(value);
  if (origin) node.sources = copySources(origin.sources, snapshot);
  const source = stack?.source && snapshot.text(stack.source);
  const props = copyProps(value, node, snapshot, depth, slot);
  if (props || source) node.props = source ? { source, ...props } : (props as JsonObject);
  return node;
}

/** As many as fit in half of the room. */
function copySources(sources: Sources, snapshot: Snapshot): Sources {
  const copy: Sources = {};
  const text = (line: string): string => snapshot.text(line, 'code');
  snapshot.charge('sources: {}');
  for (const [place, lines] of Object.entries(sources)) {
    if (2 * bytesOf(JSON.stringify([place, lines])) > snapshot.left) break;
    snapshot.left -= NODE_COST;
    put(copy, text(place), {
      before: lines.before.map(text),
      line: text(lines.line),
      after: lines.after.map(text),
    });
  }
  return copy;
}

/** A class's name, or an error's code. */
export function copyCode(text: string, snapshot: Snapshot): string {
  return snapshot.part(3, SMALL_FIELD, () => snapshot.text(text, 'code'));
}

/** Stands where errors were left out. */
export function marker(message: string, snapshot: Snapshot): ErrorNode {
  snapshot.left -= NODE_COST;
  return { name: 'Omitted', message };
}
