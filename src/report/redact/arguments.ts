// An argument on a command line.
import { isProseAt } from './prose.js';
import type { Shape } from './spans.js';

export const ARGUMENT = String.raw`(?:"[^"\n]*"?|'[^'\n]*'?|[^\s-]\S*)`;

/** "--token is required", "--token <value>". */
export const isUsage: NonNullable<Shape['unless']> = (word, text, end) =>
  /^<.*>/.test(word) || isProseAt(text, end - word.length);

/** The argument that follows `lead`. */
export function after(lead: RegExp, unless = isUsage): Shape {
  return { pattern: new RegExp(`(${lead.source})${ARGUMENT}`, `g${lead.flags}`), unless };
}
