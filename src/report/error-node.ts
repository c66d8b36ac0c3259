// Converts a single error to an ErrorNode. Its cause and any aggregated errors are added in tree.ts.
import { copyValue } from '../data/copy.js';
import { type JsonObject, jsonSizeOf, SMALL_FIELD_BYTES, type Snapshot } from '../data/snapshot.js';
import { originOf, type Sources } from '../errors/metadata.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { isObject, safeSet } from '../internal/safe-access.js';
import type { Field } from '../redact/redaction.js';
import { copyStack, scanMessage } from './message-and-stack.js';
import { copyProps } from './props.js';
import type { ErrorNode } from './report.js';
import type { ChainEntry } from './reported-chain.js';

/** The bytes that the JSON keys and brackets of one ErrorNode add to the size of a report. */
const NODE_OVERHEAD = 80;

/**
 * Copies one error's name, message, code, stack trace and properties into an {@link ErrorNode}, with secrets
 * redacted and the size limited.
 *
 * @param field - The object and key that hold the error, if the error is nested in other data.
 */
export function copyNode(entry: ChainEntry, snapshot: Snapshot, depth: number, field?: Field): ErrorNode {
  const { value, wrapMessage, code, stack } = entry;
  snapshot.bytesLeft -= NODE_OVERHEAD;
  const name = copyIdentifier(entry.name, snapshot);
  const fullMessage = scanMessage(entry.message, value, snapshot, field?.key);
  const node: ErrorNode = {
    name,
    message: snapshot.withShare(2, SMALL_FIELD_BYTES, () =>
      wrapMessage !== undefined
        ? snapshot.text(wrapMessage)
        : snapshot.truncate(
            fullMessage.text,
            fullMessage.spans,
            Math.min(fullMessage.limit, snapshot.maxStringLength),
          ),
    ),
  };
  if (wrapMessage !== undefined) node.wrapper = true;
  if (typeof code === 'string') node.code = copyIdentifier(code, snapshot);
  else if (code !== undefined)
    node.code = snapshot.inTextKind('code', () => copyValue(code, snapshot, depth)) as number;
  if (stack)
    node.stack = snapshot.withShare(1, 2 * SMALL_FIELD_BYTES, () =>
      copyStack(stack, name, fullMessage, value, snapshot),
    );
  if (!isObject(value)) return node;
  const origin = isBrowserBuild ? undefined : originOf(value);
  if (origin) node.sources = copySources(origin.sources, snapshot);
  const source = stack?.source && snapshot.text(stack.source);
  const props = copyProps(value, node, snapshot, depth, field);
  if (props || source) node.props = source ? { source, ...props } : (props as JsonObject);
  return node;
}

/**
 * Copies the source code excerpts that were sent with an error. Stops at the first excerpt that would use
 * more than half of the bytes that are left under the report's size limit.
 */
function copySources(sources: Sources, snapshot: Snapshot): Sources {
  const copy: Sources = {};
  const text = (line: string): string => snapshot.text(line, 'code');
  snapshot.countBytes('sources: {}');
  for (const [location, lines] of Object.entries(sources)) {
    if (2 * jsonSizeOf(JSON.stringify([location, lines])) > snapshot.bytesLeft) break;
    snapshot.bytesLeft -= NODE_OVERHEAD;
    safeSet(copy, text(location), {
      before: lines.before.map(text),
      line: text(lines.line),
      after: lines.after.map(text),
    });
  }
  return copy;
}

/** Redacts and truncates an identifier, such as a class name or an error code, for use in a report. */
export function copyIdentifier(text: string, snapshot: Snapshot): string {
  return snapshot.withShare(3, SMALL_FIELD_BYTES, () => snapshot.text(text, 'code'));
}

/** Creates the placeholder for errors that a report leaves out, with a message such as "[+50 errors]". */
export function omittedNode(message: string, snapshot: Snapshot): ErrorNode {
  snapshot.bytesLeft -= NODE_OVERHEAD;
  return { name: 'Omitted', message };
}
