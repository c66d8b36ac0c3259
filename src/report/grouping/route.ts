// Finds the route that an inline handler belongs to, from the source code. Such handlers have no name, so
// without this all the routes in a file would count as one function.
import { FUNCTION_START, MAX_LINE_LENGTH, MAX_LINES_ABOVE } from '../function-name.js';

/** The route's path and the start of its handler must be within this many characters of the call. */
const MAX_HEAD_LENGTH = 2000;

/** Matches the start of a call that may define a route, such as `.get(` or `.post<Body>(`. */
const CALL = /\.(get|post|put|patch|delete|all|use|on|route)\s*(?:<[\s\S]{0,300}?>)?\(/g;
/** Matches the content of a string that is a path or an HTTP method. */
const PATH_OR_METHOD = /(?<=['"`])(?:\/[^'"`\s]*|GET|POST|PUT|PATCH|DELETE)(?=['"`])/g;
/** Matches a parenthesis, or a string, comment or RegExp whose parentheses have to be skipped. */
const TOKEN =
  /[()]|(['"`])(?:\\.|(?!\1)[^\\\n])*\1|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|(?<![\w)\]<}] ?)\/(?:\\.|[^\\/\n])+\//g;

/**
 * Returns a name such as `get /orders/:id` for a position in a route's inline handler, as in
 * `app.get('/orders/:id', (request) => …)`. Returns `''` for any other position.
 */
export function enclosingRoute(lines: readonly string[], line: number, column: number): string {
  const above = lines.slice(Math.max(0, line - MAX_LINES_ABOVE), line - 1);
  const code = [...above, lines[line - 1]?.slice(0, column - 1) ?? '']
    .map((text) => text.slice(0, MAX_LINE_LENGTH))
    .join('\n');
  for (const { 0: start, 1: method, index } of code.matchAll(CALL)) {
    const rest = code.slice(index + start.length);
    const headLength = Math.max(0, rest.slice(0, MAX_HEAD_LENGTH).search(FUNCTION_START));
    const names: string[] = rest.slice(0, headLength).match(PATH_OR_METHOD) ?? [];
    if (names.some((name) => name.startsWith('/')) && !closesCall(rest)) return [method, ...names].join(' ');
  }
  return '';
}

/** Returns whether `code`, which starts among the arguments of a call, has that call's closing parenthesis. */
function closesCall(code: string): boolean {
  let depth = 1;
  for (const [token] of code.matchAll(TOKEN)) {
    if (token === '(') depth++;
    else if (token === ')' && --depth === 0) return true;
  }
  return false;
}
