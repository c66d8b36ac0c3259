// Redacts strings outside the code that builds a report, such as errhub's own warnings and source code lines.

import { partToScan, redactAndTruncate } from '../internal/truncate.js';
import { globalRedactConfig } from './config.js';
import { type Redaction, type TextKind, withRedaction } from './redaction.js';
import { createRedactor } from './redactor.js';

/**
 * Redacts each line and truncates it to `limit` characters. Uses the built-in rules and the application's
 * process-wide redaction config.
 *
 * @param $redact - Extra redaction config from an error's context.
 * @param secretSources - Objects to collect secrets from, such as request headers. Those secrets are redacted
 *   wherever they appear in the lines.
 */
export function redactLines(
  lines: string[],
  limit: number,
  $redact?: unknown,
  secretSources: unknown[] = [],
): string[] {
  const first = beginGlobalRedaction($redact);
  for (const value of secretSources) first.learnSecrets(value);
  return withRedaction(first, (redaction) => lines.map((line) => redactText(line, limit, redaction)));
}

/** Returns `text` redacted and truncated to `limit` characters. */
export function redactText(
  text: string,
  limit: number,
  redaction: Redaction,
  kind: TextKind = 'text',
): string {
  return redactAndTruncate(text, redaction.find(partToScan(text, limit), kind), limit);
}

/**
 * Creates a `Redaction` from the combined redaction options of all handlers. Use it for data, such as a
 * breadcrumb, that must be redacted before it is known which handler will report it.
 */
export function beginGlobalRedaction($redact: unknown): Redaction {
  return createRedactor(globalRedactConfig())($redact);
}

/**
 * Redacts and truncates `text` with only the built-in rules, ignoring the application's config. It is used
 * for the hash that groups reports of the same bug, which must not change with the redaction options.
 */
export function redactWithDefaults(text: string, limit: number): string {
  return redactText(text, limit, createRedactor()(undefined), 'label');
}

/** Matches a line of code that ends before the assigned value, such as `const apiKey =` or `password:`. */
const OPEN_ASSIGNMENT = /([\w$-]+)['"]?(?:\s*:\s*\w+)?\s*[:=]$/;
const LEADING_STRING = /^(\s*)((['"`]).*?\3)/;
const MAX_KEY_LENGTH = 80;
const MAX_ASSIGNMENT_LENGTH = 1000;

/**
 * Redacts a string at the start of a line of code, if the line above assigns it to a secret's name. Formatters
 * wrap long assignments like that, and on its own the string cannot be recognized as a secret.
 */
export function redactWrappedValue(line: string, lineAbove = ''): string {
  const [start, indent, value] = LEADING_STRING.exec(line) ?? [];
  const key = start && OPEN_ASSIGNMENT.exec(lineAbove.trimEnd().slice(-MAX_KEY_LENGTH))?.[1];
  if (!key) return line;
  const prefix = `${key} = `;
  const [redacted = ''] = redactLines([prefix + value], MAX_ASSIGNMENT_LENGTH);
  return redacted.startsWith(prefix)
    ? indent + redacted.slice(prefix.length) + line.slice(start.length)
    : line;
}
