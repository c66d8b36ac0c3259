// Parses an error as Node prints it: its stack trace, and then any properties and causes.
import type { JsonObject } from '../../../data/snapshot.js';
import { safeSet } from '../../../internal/safe-access.js';
import type { ErrorNode } from '../../../report/report.js';

/**
 * Matches the first line of an error, such as `TypeError [ERR_X]: text`. Anything may come before the class
 * name.
 */
export const HEADER = /(?<![\w$.'"`])((?:[A-Z][\w$]*)?(?:Error|Exception))(?: \[[\w:]+\])?(?:: (.*)|:?$)/;
/** Matches the first line of an error whose class has any other name, such as `NotFound: no such user`. */
const OTHER_HEADER = /^\s*(?:\[cause\]: )?([\w$]+): (.*)/;
export const FRAME = /^\s+at \S/;
/** Node prints this line, and more frames, below the stack of an `error` event that had no listener. */
export const EMITTED = /^Emitted 'error' event/;
const CAUSE = /^\s*(?:\[cause\]|[Cc]aused by):/;
/** Matches a simple property as `util.inspect` prints it, such as `code: 'ENOENT',`. */
const PROPERTY = /^( +)(\w+): (?:'(.*)'|(-?\d+)),?$/;
/** Matches a string property inside a nested object. */
const NESTED = /(?<=^ {4,}|[{,] )\w+: '[^']*'/g;
const MAX_CAUSES = 100;

/** Parses the lines of one printed error. The first must have its name and message, as in "TypeError: x". */
export function parsePrintedError(lines: string[]): ErrorNode {
  const chain = [nodeOf(lines[0] ?? '')];
  let node = chain[0] as ErrorNode;
  let indent = 0;
  let section: 'message' | 'frames' | 'rest' = node.props ? 'rest' : 'message';
  for (const line of lines.slice(1)) {
    const lineIndent = line.search(/\S/);
    const [, propertyIndent, key = '', text, number] = PROPERTY.exec(line) ?? [];
    if (CAUSE.test(line) && lineIndent <= indent + 2 && chain.length < MAX_CAUSES) {
      node = nodeOf(line.replace(CAUSE, ''));
      [indent, section] = [lineIndent, node.props ? 'rest' : 'message'];
      chain.push(node);
    } else if (EMITTED.test(line)) section = 'rest';
    else if (section !== 'rest' && FRAME.test(line)) {
      node.stack = `${node.stack ?? node.name}\n    ${line.trim().replace(/(?<=[\d)]) \{.*|,$/, '')}`;
      section = line.endsWith('{') ? 'rest' : 'frames';
    } else if (section === 'message') node.message += `\n${line}`;
    else if (propertyIndent?.length === indent + 2 && key === 'code') node.code = text ?? Number(number);
    else if (propertyIndent?.length === indent + 2) {
      node.props ??= {};
      safeSet(node.props, key, text ?? Number(number));
    }
  }
  // Nested properties, such as `password: 'abc'`, are kept as text. Redaction can then recognize the secret,
  // and also remove it from the error's message.
  const nestedFields = lines.slice(1).flatMap((line) => line.match(NESTED) ?? []);
  if (nestedFields.length > 0) node.props = { ...node.props, printed: nestedFields.join('\n') };
  return chain.reduceRight((cause, outer) => ({ ...outer, cause }));
}

function nodeOf(header: string): ErrorNode {
  // An error without stack frames is printed in brackets, as in `[Error: no such file] {`.
  const [, bracketed] = /^\s*\[(\w.*)\](?: \{|,)?$/.exec(header) ?? [];
  const text = bracketed ?? header;
  const [, name = 'Error', message = ''] = OTHER_HEADER.exec(text) ??
    HEADER.exec(text) ?? [undefined, undefined, text.trim()];
  const props: JsonObject | undefined = bracketed ? {} : undefined;
  return { name, message, ...(props && { props }) };
}
