// Finds the name of the function around a position in source code. It relies on indentation instead of
// parsing, so it accepts JavaScript, TypeScript, JSX and Vue files alike, and its cost does not depend on the
// file's size.

export const MAX_LINES_ABOVE = 500;
export const MAX_LINE_LENGTH = 300;

/**
 * Matches the `__awaiter(` or `__async(` call that TypeScript and esbuild put around the body of an async
 * function when they compile for older JavaScript versions.
 */
const COMPILED_ASYNC = /(?:\w+\.)?__(?:awaiter|async)\(.*/;
/** Matches the last `function name(` on a line. */
const DECLARATION = /^.*\bfunction\b[\s*]*([\w$]+)\s*[<(]/;
/** Matches a function that is assigned to a variable or a property, such as `const name = async (id) =>`. */
const ASSIGNMENT =
  /([\w$#]+)\s*(?:(?::[^=]{1,80})?=|:)\s*(?:async\s*)?(?:function\b|[\w$]+\s*=>|(?:<[^()]*>)?\((?:[^()]*\)[^=()]*=>|\{?$))/;
/**
 * Matches the start of a method, such as `async save(id) {`, or `save(` if the parameters are on later lines.
 */
const METHOD =
  /^\s*(?:(?:async|static|get|set|public|private|protected|override)\s+)*\*?(?!(?:if|for|while|switch|catch|with|function)\b)([\w$#]+)\s*(?:<[^()]*>)?\((?:[^()]*\)(?::[^=;]*)?\s*\{|\{?$)/;
/** Matches the start of any function, named or not. */
export const FUNCTION_START = /=>|\bfunction\b/;
/** Matches the line that ends a parameter list of several lines, such as `): Promise<void> {`. */
const END_OF_PARAMETERS = /^\s*(?:\}[^)]*)?\).*(?:\{|=>\s*\(?)$/;

/**
 * Returns the name of the innermost function around a position, or `undefined` if that function is anonymous.
 */
export function enclosingFunctionName(
  lines: readonly string[],
  line: number,
  column: number,
): string | undefined {
  let innerIndent = Infinity;
  let isAboveParameters = false;
  for (let index = line - 1; index >= Math.max(0, line - MAX_LINES_ABOVE) && innerIndent > 0; index--) {
    const whole = lines[index]?.slice(0, MAX_LINE_LENGTH) ?? '';
    const indent = whole.search(/\S/);
    if (indent === -1 || indent >= innerIndent) continue;
    const isOwnLine = index === line - 1;
    // A line such as `} else {` continues a statement that starts further up, at the same indentation.
    if (!isOwnLine && /^\s*(?:[)}\]*]|\/[/*]|\{$)/.test(whole)) {
      isAboveParameters ||= END_OF_PARAMETERS.test(whole);
      continue;
    }
    const text = (isOwnLine ? whole.slice(0, column - 1) : whole).replace(COMPILED_ASYNC, '').trimEnd();
    // A line such as `save(` can start a call or a method. It is a method only if a line like `) {` follows.
    const isCall = /\(\{?$/.test(text) && !/=>\s*\(\{?$/.test(text) && !isAboveParameters;
    const [, name] =
      DECLARATION.exec(text) ?? (isCall ? null : (ASSIGNMENT.exec(text) ?? METHOD.exec(text))) ?? [];
    if (name || FUNCTION_START.test(text)) return name;
    innerIndent = indent;
    isAboveParameters = false;
  }
  return undefined;
}
