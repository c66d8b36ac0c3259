// GraphQL names a variable in one place and gives its value in another.
import { isCertain } from './key-names.js';
import { matchAt, type TextRule } from './rule.js';

/** A string, a list or a number, as graphql-js prints it. An object has field names, which other rules recognize. */
const VALUE = String.raw`\\?"(?:[^"\\\n]|\\[^"\n]|\\"(?![\s;"]|$)){0,2000}\\?"|\[[^\]\n]{0,2000}\]|[\w.+-]{1,200}`;

/** graphql-js 16 gives the value first and the path after it. Version 17 gives the path, and ends with the value. */
const INVALID_VARIABLE = /* @__PURE__ */ new RegExp(
  String.raw`Variable \\?"\$(?<variable>\w{1,100})\\?" (?:got invalid value (?<value>${VALUE})(?: at \\?"(?<path>[\w.[\]]{1,200}))?|` +
    String.raw`has invalid value(?: at (?<newPath>[\w.[\]]{1,200}))?: [^\n]{0,200}?(?:: |Value )(?<newValue>${VALUE}))`,
  'gd',
);

/** Finds the value in `Variable "$password" got invalid value "…"`. */
export const GRAPHQL_VARIABLES: TextRule = {
  hint: /Variable \\?"\$/,
  find({ text, classify, hide }) {
    for (let match = matchAt(INVALID_VARIABLE, text, 0); match; match = INVALID_VARIABLE.exec(text)) {
      const { variable = '', path, newPath } = match.groups ?? {};
      const span = match.indices?.groups?.value ?? match.indices?.groups?.newValue;
      const fields = [variable, ...((path ?? newPath)?.match(/[a-z_]\w*/gi) ?? []).slice(-1)];
      if (!span || !fields.some((field) => isCertain(classify(field)))) continue;
      const value = text.slice(...span).replace(/^\[?\\?"|\\?"\]?$/g, '');
      if (value === '' || value === 'null') continue;
      // The reason that follows usually repeats the value.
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

const DECLARED_TYPE = /\s?\[{0,3}[A-Z]\w{0,64}[!\]]{0,6}(?:\s?(=)|(?=[\s,)$@]))/y;
const REFERENCE = /\s?(\$[A-Za-z_]\w{0,64})/y;

/**
 * For a name in a query that starts at `start` and has a colon that ends at `end`: returns where a literal value for it
 * starts. Returns `undefined` if only a type or a variable follows, as in `$password:String!` and `password:$password`.
 */
export function startOfLiteral(text: string, start: number, end: number): number | undefined {
  const type =
    text[start - 1] === '$' &&
    /[(,\s!\w\]]/.test(text.charAt(start - 2)) &&
    matchAt(DECLARED_TYPE, text, end);
  if (type) return type[1] ? end + type[0].length : undefined;
  const variable = matchAt(REFERENCE, text, end)?.[1];
  return variable && text.includes(`${variable}:`) ? undefined : end;
}
