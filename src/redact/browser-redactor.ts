// A page's redactor. It hides only what the program names, as the relay's server then applies all the rules.

import { isObject, safeCall } from '../internal/safe-access.js';
import type { Span } from '../internal/truncate.js';
import { EMPTY_CONFIG, mergeConfig, type RedactConfig } from './config.js';
import { matches } from './key-names.js';
import { findValues } from './known-secrets.js';
import type { Redaction, Redactor } from './redaction.js';

const ASSIGNMENT = /((?<![\w-])([\w-]{1,64})\\?["']? ?[=:] ?)("[^"]*"|'[^']*'|[^\s&,;]+)/g;
/** A shorter value would be found all over. */
const LEAST_COPY_LENGTH = 4;
const MAX_COPIES = 100;

export const browserRedactor: Redactor = ($redact) =>
  pass(mergeConfig(EMPTY_CONFIG, $redact), new Set(), true);

function pass(given: RedactConfig, copies: Set<string>, isFirst: boolean): Redaction {
  let config = given;
  const isNamed = (name: string): boolean => config.keys.some((key) => matches(name, key, true));
  function noteCopies(value: unknown, depth: number): void {
    if (copies.size >= MAX_COPIES) return;
    if (isObject(value) && depth < 3) for (const item of Object.values(value)) noteCopies(item, depth + 1);
    else if (/string|number/.test(typeof value) && `${value}`.length >= LEAST_COPY_LENGTH)
      copies.add(`${value}`);
  }
  return {
    find(text, kind) {
      const spans: Span[] = [];
      findValues(kind === 'text' ? [...config.values, ...copies] : config.values, text, spans);
      if (kind === 'code' || config.keys.length === 0) return spans;
      for (let match = ASSIGNMENT.exec(text); match; match = ASSIGNMENT.exec(text)) {
        const [, lead = '', name = ''] = match;
        if (isNamed(name)) spans.push([match.index + lead.length, ASSIGNMENT.lastIndex]);
        // Another's value may hold an assignment, as a URL does.
        else ASSIGNMENT.lastIndex = match.index + lead.length;
      }
      return spans;
    },
    shouldRedact(value, { key }) {
      if (!isNamed(key)) return false;
      safeCall(() => noteCopies(value, 0));
      return true;
    },
    redactItems: (list) => list,
    shouldRedactPerson: () => config.personal,
    learnSecrets() {},
    addConfig($redact) {
      config = mergeConfig(config, $redact);
    },
    secondPass: () =>
      isFirst && (copies.size > 0 || config !== given) ? pass(config, copies, false) : undefined,
  };
}
