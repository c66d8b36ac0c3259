// What the rules for a text have in common.
import { lazy } from '../internal/memoize.js';
import { isSecret, type KeyClassifier, type Sensitivity } from './key-names.js';

/** One text under examination. */
export interface Scan {
  readonly text: string;
  /** The key under which it lies. */
  readonly key: string | undefined;
  readonly classify: KeyClassifier;
  /** With a verdict, the stretch is a secret, whose copies may be looked for. Without one, it is only data.
   * `isRejected` marks a value that a validator quotes. Its copies are hidden even if it is short. */
  hide(start: number, end: number, sensitivity?: Sensitivity, isRejected?: boolean): void;
}

export interface TextRule {
  /** Something short that all its matches contain. V8 compiles a pattern at its first use, which this puts off. */
  hint: RegExp;
  find(scan: Scan): void;
}

/** How something to hide is written. It is what the pattern matches after its first group, if it has one. */
export interface SecretPattern {
  /** If it has a group `name`, the verdict on that name decides. */
  pattern: RegExp;
  /** The verdict on a shape without a name. Default: a secret, whatever the value. */
  sensitivity?: Sensitivity;
  /** Spares a match. */
  unless?(value: string, match: RegExpExecArray): boolean;
}

/** A rule that finds these shapes, and takes them for secrets or for data. */
export function patternRule(
  hint: RegExp,
  make: () => SecretPattern[],
  kind: 'secret' | 'data' = 'secret',
): TextRule {
  const patterns = lazy(make);
  return {
    hint,
    find({ text, classify, hide }) {
      for (const { pattern, sensitivity: fixed, unless } of patterns()) {
        for (let match = matchAt(pattern, text, 0); match; match = pattern.exec(text)) {
          const start = match.index + (match[1]?.length ?? 0);
          const value = text.slice(start, pattern.lastIndex);
          const sensitivity = match.groups?.name === undefined ? fixed : classify(match.groups.name);
          const shouldRedact =
            (!sensitivity || isSecret(sensitivity, value.replace(/^(["'])(.*)\1$/, '$2'))) &&
            !unless?.(value, match);
          if (shouldRedact)
            hide(start, pattern.lastIndex, kind === 'data' ? undefined : (sensitivity ?? 'secret'));
        }
      }
    },
  };
}

/** Runs a global or sticky pattern from `index`. */
export function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

export function endOfQuote(text: string, start: number, quote: string): number {
  for (let at = start; at < text.length; at++) {
    if (text[at] === '\n' || text.startsWith(quote, at)) return at;
    if (text[at] === '\\') at++;
  }
  return text.length;
}

export function endOfBrackets(text: string, start: number): number {
  let open = 1;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"' || character === "'") at = endOfQuote(text, at + 1, character);
    else if (character === '[' || character === '{') open++;
    else if ((character === ']' || character === '}') && --open === 0) return at + 1;
    else if (text.startsWith('\n    at ', at)) return at;
  }
  return text.length;
}
