// Redaction rules for GraphQL, where the name of a variable and its value are not next to each other.
import { isCertain } from './key-names.js';
import { matchAt, type TextRule } from './rule.js';

/**
 * Regex source for a string, a list or a number, as graphql-js prints it in an error message. Objects are not
 * matched, because the other redaction rules find their secrets by field name.
 */
const VALUE = String.raw`\\?"(?:[^"\\\n]|\\[^"\n]|\\"(?![\s;"]|$)){0,2000}\\?"|\[[^\]\n]{0,2000}\]|[\w.+-]{1,200}`;

/**
 * Matches the graphql-js error message for an invalid variable, and captures its name, path and value.
 * Version 16 prints `got invalid value <value> at <path>`. Version 17 prints the path first and the value
 * last.
 */
const INVALID_VARIABLE = /* @__PURE__ */ new RegExp(
  String.raw`Variable \\?"\$(?<variable>\w{1,100})\\?" (?:got invalid value (?<value>${VALUE})(?: at \\?"(?<path>[\w.[\]]{1,200}))?|` +
    String.raw`has invalid value(?: at (?<newPath>[\w.[\]]{1,200}))?: [^\n]{0,200}?(?:: |Value )(?<newValue>${VALUE}))`,
  'gd',
);

/**
 * Redacts the value in messages such as `Variable "$password" got invalid value "…"`, if the variable's name
 * indicates a secret.
 */
export const GRAPHQL_VARIABLES: TextRule = {
  precheck: /Variable \\?"\$/,
  find({ text, classify, hide }) {
    for (let match = matchAt(INVALID_VARIABLE, text, 0); match; match = INVALID_VARIABLE.exec(text)) {
      const { variable = '', path, newPath } = match.groups ?? {};
      const span = match.indices?.groups?.value ?? match.indices?.groups?.newValue;
      const fields = [variable, ...((path ?? newPath)?.match(/[a-z_]\w*/gi) ?? []).slice(-1)];
      if (!span || !fields.some((field) => isCertain(classify(field)))) continue;
      const value = text.slice(...span).replace(/^\[?\\?"|\\?"\]?$/g, '');
      if (value === '' || value === 'null') continue;
      // The rest of the message usually repeats the value, so redact every copy up to the end of the line.
      const endOfLine = text.indexOf('\n', span[0]) >>> 0;
      for (
        let at = text.indexOf(value, span[0]);
        at !== -1 && at < endOfLine;
        at = text.indexOf(value, at + value.length)
      ) {
        if (/["[ ]/.test(text.charAt(at - 1))) hide(at, at + value.length, 'secret', true);
      }
    }
  },
};

/**
 * Matches the type in a variable declaration, such as `String!`. Group 1 is the `=` before a default value.
 */
const DECLARED_TYPE = /\s?\[{0,3}[A-Z]\w{0,64}[!\]]{0,6}(?:\s?(=)|(?=[\s,)$@]))/y;
/** Matches a reference to a GraphQL variable, such as `$password`. */
const REFERENCE = /\s?(\$[A-Za-z_]\w{0,64})/y;

/**
 * Returns the index where the value after `name:` starts. Returns `undefined` if the text is GraphQL and only
 * a type or a variable follows, as in `$password: String!` and `password: $password`. Those are not secrets.
 *
 * @param start - The index of the name.
 * @param end - The index just after the colon.
 */
export function startOfLiteral(text: string, start: number, end: number): number | undefined {
  const isVariable = text[start - 1] === '$' && /[(,\s!\w\]]/.test(text.charAt(start - 2));
  const type = isVariable && matchAt(DECLARED_TYPE, text, end);
  if (type) return type[1] ? end + type[0].length : undefined;
  const variable = matchAt(REFERENCE, text, end)?.[1];
  return variable && text.includes(`${variable}:`) ? undefined : end;
}
