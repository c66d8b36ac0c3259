// Texts that belong to no report: errhub's own lines on stderr, and lines of source.

import { searchedPart, withoutSpans } from '../base/cut.js';
import { isPageBuild } from '../platform/node.js';
import { NAMED_ONLY } from './named-only.js';
import { type Choices, NO_CHOICES, named } from './options.js';
import type { Redaction } from './redaction.js';
import { BASIC_RULES, createRedactor, type RuleSet } from './redactor.js';
import { shapeRule } from './rule.js';

let rules: RuleSet | undefined;

/** A bundle with no backend has no use for the server's rules. In their place, whatever looks random is hidden. */
function basicRules(): RuleSet {
  const random = shapeRule(/\d/, () => [{ pattern: /[\w+=-]{12,}/g, verdict: 'doubtful' }]);
  return { text: [...BASIC_RULES.text, random] };
}

/** A page's lines are seen only by the visitor, whose secrets they are. */
function begin(choices: Choices, $redact?: unknown): Redaction {
  if (isPageBuild) return NAMED_ONLY.begin([choices, $redact].flat());
  rules ??= basicRules();
  return createRedactor(rules, choices).begin($redact);
}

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
  const first = begin(named.choices, $redact);
  for (const value of about) first.learn(value);
  const cleaned = clean(first);
  const second = first.again();
  return second ? clean(second) : cleaned;
}

/** A text without the secrets and data that the built-in rules find in it. Nothing else has a say. */
export function cleanAlone(text: string, limit: number): string {
  return withoutSpans(text, begin(NO_CHOICES).find(searchedPart(text, limit), 'label'), limit);
}
