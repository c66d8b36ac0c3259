// Texts that belong to no report: errhub's own lines on stderr, and lines of source.

import { isPageBuild } from '../internal/runtime.js';
import { searchedPart, withoutSpans } from '../internal/truncate.js';
import { NAMED_ONLY } from './browser-redactor.js';
import { type Choices, NO_CHOICES, setUpChoices } from './config.js';
import { inPasses, type Place, type Redaction } from './redaction.js';
import { createRedactor } from './redactor.js';

/** In a page these lines reach only the visitor's own console, so it hides no more than the program has named. */
function begin(choices: Choices, $redact?: unknown): Redaction {
  if (isPageBuild) return NAMED_ONLY([choices, $redact].flat());
  return createRedactor(choices)($redact);
}

/** The lines, each in at most `limit` characters, without all that the program has named or that `about` calls secret. */
export function cleanLines(
  lines: string[],
  limit: number,
  $redact?: unknown,
  about: unknown[] = [],
): string[] {
  const first = begin(setUpChoices(), $redact);
  for (const value of about) first.learn(value);
  return inPasses(first, (redaction) => lines.map((line) => cleanText(line, limit, redaction)));
}

/** A text as `redaction` leaves it, in at most `limit` characters. */
export function cleanText(text: string, limit: number, redaction: Redaction, place: Place = 'text'): string {
  return withoutSpans(text, redaction.find(searchedPart(text, limit), place), limit);
}

/** A redaction of a part of a report that is still to come, by what any handler was set up with. */
export function beginAhead($redact: unknown): Redaction {
  return begin(setUpChoices(), $redact);
}

/** A text redacted by the built-in rules alone, whatever the program has named. A group must not depend on options. */
export function cleanAlone(text: string, limit: number): string {
  return cleanText(text, limit, begin(NO_CHOICES), 'label');
}
