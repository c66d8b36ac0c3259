// Finds the string literals in a piece of source code. It is a scanner, not a parser, so it accepts any text.
import { matchAt } from '../../redact/rule.js';

/**
 * Matches the JavaScript tokens that matter for finding string literals: comments, strings, the backtick of a
 * template, `=>`, `function`, brackets, commas and regular expressions.
 */
const TOKEN =
  /\/\/.*|\/\*[\s\S]*?\*\/|"(?:[^"\\\n]|\\[\s\S])*"|'(?:[^'\\\n]|\\[\s\S])*'|=>|\bfunction\b|[`()[\]{},]|(?<=[(,=:!&|?]\s?)\/(?:[^/\\\n[]|\\.|\[[^\]\n]*\])+\//g;
/** Matches the text of a template literal, up to the next `${` or the closing backtick. */
const TEMPLATE_TEXT = /((?:[^`\\$]|\\[\s\S]|\$(?!\{))*)(`|\$\{|$)/y;
/**
 * Matches the start of a call, such as `throw new Error(`. Compilers write an imported function as
 * `(0, module.name)`.
 */
const CALLEE =
  /^\s*(?:(?:throw|return|await|yield|new)\s+)*(?:\(0,\s*[\w$.]+\)|[\w$.#?!]*)(?:<[^()]*>)?\s*\(/;
const VARIABLE_ARGUMENT = /\s*([\w$]+)\s*[,)]/y;
const ASSIGNMENT = /(?<![\w$.])([\w$]+)(?:: string)?\s*=(?![=>])/g;
/** Matches the placeholders of format strings, such as `%s`, `{id}` and `{{id}}`. */
const PLACEHOLDER = /%[sdifjoO]|\{\{?\w*\}\}?/;
const COMPARISON_BEFORE = /(?<=[=!]=\s*)/y;
const COMPARISON_AFTER = /\s*[=!]=/y;
const ESCAPE = /\\(?:x([\da-f]{2})|u([\da-f]{4})|u\{([\da-f]{1,5})\}|([\s\S]))/gi;
const ESCAPED_CHARACTERS: Record<string, string> = { n: '\n', r: '\r', t: '\t', '\n': '' };

/**
 * Returns the string literals in the arguments of the call that `code` starts with, such as "no stock" for
 * `new Error('no stock')`. For a variable, as in `new Error(message)`, the result also has the literals in
 * `codeAbove` from the last assignment to that variable onwards.
 */
export function literalsOfCall(code: string, codeAbove: string): string[] {
  const start = CALLEE.exec(code)?.[0].length;
  if (start === undefined) return [];
  const variable = matchAt(VARIABLE_ARGUMENT, code, start)?.[1];
  const assignment =
    variable && [...codeAbove.matchAll(ASSIGNMENT)].findLast(([, name]) => name === variable);
  const assigned = assignment ? scan(codeAbove, assignment.index).literals : [];
  return [...scan(code, start).literals, ...assigned].flatMap((literal) => literal.split(PLACEHOLDER));
}

/** Returns the literal text in a class's calls of `super`, and in what it assigns to `this.message`. */
export function literalsOfClass(code: string): string[] {
  const starts = [...code.matchAll(/\bsuper\s*\(|\bthis\.message\s*=\s*(?=[`'"])/g)];
  return starts.flatMap(({ 0: start, index }) => scan(code, index + start.length).literals);
}

/**
 * Collects the string literals from `start`, which is just after an opening bracket, to the matching closing
 * bracket. Literals inside `${…}`, in comparisons (`type === 'a'`) and in callbacks are skipped, because they
 * are not a fixed part of an error message.
 */
function scan(code: string, start: number): { literals: string[]; end: number } {
  const literals: string[] = [];
  let depth = 0;
  let callbackDepth = Infinity;
  let position = start;
  for (let token = matchAt(TOKEN, code, position); token; token = matchAt(TOKEN, code, position)) {
    const [text] = token;
    let found: string[] = [];
    position = token.index + text.length;
    if (text === '`') ({ literals: found, end: position } = scanTemplate(code, position));
    else if (text[0] === '"' || text[0] === "'") {
      const isCompared =
        matchAt(COMPARISON_BEFORE, code, token.index) ?? matchAt(COMPARISON_AFTER, code, position);
      found = isCompared ? [] : [decode(text.slice(1, -1))];
    } else if ('([{'.includes(text)) depth++;
    else if (')]}'.includes(text) && --depth < 0) break;
    else if (text === '=>' || text === 'function') callbackDepth = Math.min(callbackDepth, depth);

    if (depth < callbackDepth || (text === ',' && depth === callbackDepth)) callbackDepth = Infinity;
    if (callbackDepth === Infinity) literals.push(...found);
  }
  return { literals, end: position };
}

function scanTemplate(code: string, start: number): { literals: string[]; end: number } {
  const literals: string[] = [];
  for (let position = start; ; ) {
    const [all = '', text = '', closer] = matchAt(TEMPLATE_TEXT, code, position) ?? [];
    literals.push(decode(text));
    position += all.length;
    if (closer !== '${') return { literals, end: position };
    position = scan(code, position).end;
  }
}

function decode(text: string): string {
  return text.replace(ESCAPE, (_, byte, unit, codePoint, character) =>
    character
      ? (ESCAPED_CHARACTERS[character] ?? character)
      : String.fromCodePoint(Number.parseInt(byte ?? unit ?? codePoint, 16)),
  );
}
