// A page's redactor. It hides only what the program names, as the relay's server then applies all the rules.

import { attempt, isObject } from '../internal/safe-access.js';
import type { Span } from '../internal/truncate.js';
import { addChoices, type Choices, NO_CHOICES } from './config.js';
import { matches } from './key-names.js';
import { findValues } from './known-secrets.js';
import type { Redaction, Redactor } from './redaction.js';

const ASSIGNMENT = /((?<![\w-])([\w-]{1,64})\\?["']? ?[=:] ?)("[^"]*"|'[^']*'|[^\s&,;]+)/g;
/** A shorter value would be found all over. */
const LEAST_COPY_LENGTH = 4;
const MAX_COPIES = 100;

export const NAMED_ONLY: Redactor = ($redact) => pass(addChoices(NO_CHOICES, $redact), new Set(), true);

function pass(given: Choices, copies: Set<string>, isFirst: boolean): Redaction {
  let choices = given;
  const isNamed = (name: string): boolean => choices.keys.some((key) => matches(name, key, true));
  function noteCopies(value: unknown, depth: number): void {
    if (copies.size >= MAX_COPIES) return;
    if (isObject(value) && depth < 3) for (const item of Object.values(value)) noteCopies(item, depth + 1);
    else if (/string|number/.test(typeof value) && `${value}`.length >= LEAST_COPY_LENGTH)
      copies.add(`${value}`);
  }
  return {
    find(text, place) {
      const spans: Span[] = [];
      findValues(place === 'text' ? [...choices.values, ...copies] : choices.values, text, spans);
      if (place === 'code' || choices.keys.length === 0) return spans;
      for (let match = ASSIGNMENT.exec(text); match; match = ASSIGNMENT.exec(text)) {
        const [, lead = '', name = ''] = match;
        if (isNamed(name)) spans.push([match.index + lead.length, ASSIGNMENT.lastIndex]);
        // Another's value may hold an assignment, as a URL does.
        else ASSIGNMENT.lastIndex = match.index + lead.length;
      }
      return spans;
    },
    hides(value, { key }) {
      if (!isNamed(key)) return false;
      attempt(() => noteCopies(value, 0));
      return true;
    },
    hideItems: (list) => list,
    hidesPerson: () => choices.personal,
    learn() {},
    follow($redact) {
      choices = addChoices(choices, $redact);
    },
    again: () =>
      isFirst && (copies.size > 0 || choices !== given) ? pass(choices, copies, false) : undefined,
  };
}
