// Types and helpers for the redaction rules that search strings for secrets.
import { lazy } from '../internal/memoize.js';
import { isSecret, type KeyClassifier, type Sensitivity } from './key-names.js';

/** The input of a redaction rule: the string to search, and a callback for the ranges to redact. */
export interface Scan {
  readonly text: string;
  /** The name of the property that holds the string, if there is one. */
  readonly key: string | undefined;
  readonly classify: KeyClassifier;
  /**
   * Marks the range `start`..`end` of the string for redaction.
   *
   * @param sensitivity - Pass this for a secret, which may then be redacted elsewhere in the report too. Omit
   *   it for user data, such as a SQL literal, which is redacted only here.
   * @param isRejected - True for a value that a validation error quotes. Such a value is redacted elsewhere
   *   in the report even if it is short.
   */
  hide(start: number, end: number, sensitivity?: Sensitivity, isRejected?: boolean): void;
}

export interface TextRule {
  /**
   * A cheap pre-check: `find` runs only on strings that match this pattern. V8 compiles a RegExp on first
   * use, so the rule's larger patterns are not compiled until they are needed. The `precheck` patterns of
   * several rules are also joined into one, so they must have no backreference and no flag other than `i`.
   */
  precheck: RegExp;
  find(scan: Scan): void;
}

/**
 * Describes one format of text to redact. If the pattern has capture groups, group 1 is a prefix that is
 * kept, such as `Bearer `, and the rest of the match is redacted.
 */
export interface SecretPattern {
  /**
   * A RegExp with the `g` flag. If it has a group called `name`, that group is treated as a key name, and the
   * match is redacted only if the name indicates a secret.
   */
  pattern: RegExp;
  /**
   * Makes redaction depend on the matched value, if the pattern has no `name` group. For example, 'doubtful'
   * redacts only values that look random. By default, every match is redacted.
   */
  sensitivity?: Sensitivity;
  /** Returns true for a match that must not be redacted. */
  unless?(value: string, match: RegExpExecArray): boolean;
}

/**
 * Creates a redaction rule from a list of patterns.
 *
 * @param hint - A cheap pre-check. The patterns run only on strings that match it.
 * @param make - Returns the patterns. It is called once, when they are first needed.
 * @param kind - A 'secret' match is also redacted elsewhere in the report. A 'data' match is redacted only
 *   where the pattern finds it.
 */
export function patternRule(
  hint: RegExp,
  make: () => SecretPattern[],
  kind: 'secret' | 'data' = 'secret',
): TextRule {
  const patterns = lazy(make);
  return {
    precheck: hint,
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

/** Runs a RegExp that has the `g` or `y` flag on `text`, starting at `index`. */
export function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

/** Returns the index of the closing quote, or of the end of the line if the quote is never closed. */
export function endOfQuote(text: string, start: number, quote: string): number {
  for (let at = start; at < text.length; at++) {
    if (text[at] === '\n' || text.startsWith(quote, at)) return at;
    if (text[at] === '\\') at++;
  }
  return text.length;
}

/**
 * Returns the index after the bracket that closes the `[` or `{` just before `start`. If the bracket is never
 * closed, returns the index of the first stack frame or the end of the string.
 */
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
