// Texts that belong to no report: errhub's own lines on stderr, and lines of source.

import { searchedPart, withoutSpans } from '../base/cut.js';
import { named } from './options.js';
import type { Redaction } from './redaction.js';
import { BASIC_RULES, createRedactor, type RuleSet } from './redactor.js';
import { shapeRule } from './rule.js';

/** A bundle with no backend has no use for the server's rules. In their place, whatever looks random is hidden. */
let rules: RuleSet = {
  text: [...BASIC_RULES.text, shapeRule(/\d/, () => [{ pattern: /[\w+=-]{12,}/g, verdict: 'doubtful' }])],
};

export function useForLines(fuller: RuleSet): void {
  rules = fuller;
}

/** The lines, each in at most `limit` characters, without all that the program has named or that `about` calls secret. */
export function cleanLines(
  lines: string[],
  limit: number,
  $redact?: unknown,
  about: unknown[] = [],
): string[] {
  const clean = (redaction: Redaction): string[] =>
    lines.map((line) => withoutSpans(line, redaction.find(searchedPart(line, limit), 'text'), limit));
  const first = createRedactor(rules, named.choices).begin($redact);
  for (const value of about) first.learn(value);
  const cleaned = clean(first);
  const second = first.again();
  return second ? clean(second) : cleaned;
}

/** A text without the secrets and data that the built-in rules find in it. Nothing else has a say. */
export function cleanAlone(text: string, limit: number): string {
  return withoutSpans(
    text,
    createRedactor(rules).begin(undefined).find(searchedPart(text, limit), 'label'),
    limit,
  );
}
