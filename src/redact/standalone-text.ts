// Texts that belong to no report: errhub's own lines on stderr, and lines of source.

import { isBrowserBuild } from '../internal/runtime.js';
import { partToScan, redactAndTruncate } from '../internal/truncate.js';
import { browserRedactor } from './browser-redactor.js';
import { EMPTY_CONFIG, globalRedactConfig, type RedactConfig } from './config.js';
import { type Redaction, type TextKind, withRedaction } from './redaction.js';
import { createRedactor } from './redactor.js';

/** In a page these lines reach only the visitor's own console, so it hides no more than the program has named. */
function beginRedaction(config: RedactConfig, $redact?: unknown): Redaction {
  if (isBrowserBuild) return browserRedactor([config, $redact].flat());
  return createRedactor(config)($redact);
}

/** The lines, each in at most `limit` characters, without all that the program has named or that `about` calls secret. */
export function redactLines(
  lines: string[],
  limit: number,
  $redact?: unknown,
  secretSources: unknown[] = [],
): string[] {
  const first = beginRedaction(globalRedactConfig(), $redact);
  for (const value of secretSources) first.learnSecrets(value);
  return withRedaction(first, (redaction) => lines.map((line) => redactText(line, limit, redaction)));
}

/** A text as `redaction` leaves it, in at most `limit` characters. */
export function redactText(
  text: string,
  limit: number,
  redaction: Redaction,
  kind: TextKind = 'text',
): string {
  return redactAndTruncate(text, redaction.find(partToScan(text, limit), kind), limit);
}

/** A redaction of a part of a report that is still to come, by what any handler was set up with. */
export function beginGlobalRedaction($redact: unknown): Redaction {
  return beginRedaction(globalRedactConfig(), $redact);
}

/** A text redacted by the built-in rules alone, whatever the program has named. A group must not depend on options. */
export function redactWithDefaults(text: string, limit: number): string {
  return redactText(text, limit, beginRedaction(EMPTY_CONFIG), 'label');
}
