// Stretches of a text that are to be hidden, and how they are found.
import { lazy } from './lazy.js';

export const REDACTED = '[redacted]';

/** Where a secret starts and ends in a text. */
export type Span = [start: number, end: number];

/** How a kind of secret is written. The secret is what the pattern matches after its first group, if it has one. */
export interface Shape {
  pattern: RegExp;
  /** Spares a match. `end` is where it ends in `text`. */
  unless?(secret: string, text: string, end: number): boolean;
}

/** Finds these shapes. Most texts hold none of them, and one scan shows that. */
export function finderOf(make: () => Shape[]): (text: string, spans: Span[]) => void {
  const shapes = lazy(make);
  const anyShape = lazy(
    () =>
      new RegExp(
        shapes()
          .map(({ pattern }) => pattern.source)
          .join('|'),
        'i',
      ),
  );
  return (text, spans) => {
    if (anyShape().test(text)) findShapes(shapes(), text, spans);
  };
}

export function findShapes(shapes: readonly Shape[], text: string, spans: Span[]): void {
  for (const { pattern, unless } of shapes) {
    for (let match = matchAt(pattern, text, 0); match; match = pattern.exec(text)) {
      const [start, end] = [match.index + (match[1]?.length ?? 0), pattern.lastIndex];
      if (!unless?.(text.slice(start, end), text, end)) spans.push([start, end]);
    }
  }
}

/** Runs a global or sticky pattern from `index`. */
export function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}
