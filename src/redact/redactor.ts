// Applies a set of rules to one report: what may be hidden where.

import { memoizeLong, PHRASE_LENGTH, STACK_LENGTH } from '../internal/memoize.js';
import { isError, peek } from '../internal/safe-access.js';
import { REDACTED, type Span } from '../internal/truncate.js';
import { ASSIGNMENTS } from './assignments.js';
import { COMMANDS, findArguments } from './commands.js';
import { addChoices, type Choices, NO_CHOICES, namesOf } from './config.js';
import { findRedisData, isBound, QUOTED_DATA } from './databases.js';
import { secretVariables } from './environment.js';
import { verdictOnItem, verdictOnKey, verdictOnNeighbours } from './fields.js';
import { isSecret, isSure, type Names, type Verdict } from './key-names.js';
import { Copies, findValues } from './known-secrets.js';
import { SHAPES } from './patterns.js';
import { PERSONAL } from './personal.js';
import type { Place, Redaction, Redactor, Slot } from './redaction.js';
import type { TextRule } from './rule.js';
import { STATEMENTS } from './sql.js';
import { CARDS, TOKENS, WEBHOOKS } from './tokens.js';
import { isBlank } from './values.js';

const TEXT_RULES: readonly TextRule[] = [
  ASSIGNMENTS,
  ...SHAPES,
  TOKENS,
  WEBHOOKS,
  CARDS,
  ...COMMANDS,
  QUOTED_DATA,
  STATEMENTS,
];

export function createRedactor(choices: Choices = NO_CHOICES): Redactor {
  return ($redact) => new Pass(addChoices(choices, $redact));
}

/** Most keys and many values are such a word, in which no rule finds anything. */
function isShortWord(text: string): boolean {
  return text.length < 12 ? !/\W/.test(text) : text.length < 16 && !/[^a-z]/i.test(text);
}

/** A frame holds a secret only in a URL. */
const arePlain = /* @__PURE__ */ memoizeLong(STACK_LENGTH, (frames) => !/[?=]|:\/\/[^\s/]*@/.test(frames));

/** What to hide in a text. With a verdict it is a secret, and without one only data. */
type Finding = [start: number, end: number, verdict?: Verdict | undefined, isRejected?: boolean | undefined];

function scan(text: string, rules: readonly TextRule[], names: Names, key: string | undefined): Finding[] {
  const found: Finding[] = [];
  const hide = (...finding: Finding): unknown => found.push(finding);
  for (const { hint, find } of rules) if (hint.test(text)) find({ text, key, names, hide });
  return found;
}

/** A cause's message stands in those of all its wrappers, and most short texts come again in later reports. */
const knownScan = /* @__PURE__ */ memoizeLong(PHRASE_LENGTH, scan);

/** A text that the first pass has seen, and what it hid there. */
type Shown = [text: string, hidden: Span[]];

class Pass implements Redaction {
  readonly #copies: Copies;
  /** The first pass notes the texts in which a copy would be hidden. The second looks for copies as it goes. */
  readonly #shown: Shown[] | undefined;
  #choices: Choices;
  #names: Names;
  #known: Copies | undefined;
  #hasFollowedLate = false;

  constructor(choices: Choices, first?: Pass) {
    this.#choices = choices;
    this.#names = namesOf(choices);
    this.#copies = first ? first.#copies : new Copies();
    this.#known = first ? first.#known : undefined;
    this.#shown = first ? undefined : [];
  }

  find(text: string, place: Place, key?: string): Span[] {
    const spans: Span[] = [];
    const isPlain = place === 'code' && text[0] === '\n' ? arePlain(text) : isShortWord(text);
    if (!isPlain) this.#scan(text, place, key, spans);
    if (place === 'text' && text.length > 2) {
      if (this.#shown) this.#shown.push([text, spans]);
      else this.#findCopies(text, spans);
    }
    findValues(this.#choices.values, text, spans);
    return spans;
  }

  hides(value: unknown, slot: Slot): boolean {
    const verdict = verdictOnKey(slot, value, this.#names);
    if (verdict === 'allowed' || isBlank(value)) return false;
    // A validator's `errors.password` is a complaint about a secret. An error stays, and a text is not sought elsewhere.
    if (isSecret(verdict, value) && !isError(value)) {
      if (!/errors$/i.test(slot.outer?.key ?? '')) this.#copies.search(value, verdict, this.#names);
      return true;
    }
    const beside = verdictOnNeighbours(slot, this.#names);
    const isData = beside === 'harmless' && isBound(slot, this.#names);
    if ((beside === 'harmless' && !isData) || peek(value, 'length') === 0) return false;
    if (!isData) {
      if (!isSecret(beside, value)) return false;
      // A validator may give a field's name as its value.
      const isName = typeof value === 'string' && isSure(this.#names(value));
      if (typeof value === 'string' && !isName) this.#copies.add(value, 'secret', this.#names, true);
      this.#copies.search(value, 'secret', this.#names);
      return true;
    }
    this.learn(value);
    return true;
  }

  hideItems(list: unknown[], slot: Slot | undefined): unknown[] {
    const found = findRedisData(list, slot, this.#names) ?? findArguments(list, slot, this.#names);
    return list.map((item, index) => {
      const named = verdictOnItem(list, index, slot?.key, this.#names);
      const [start, verdict] = isSecret(named, item) ? [0, named] : (found?.get(index) ?? []);
      if (start === undefined) return item;
      const text = typeof item === 'string' ? item : '';
      if (verdict) this.#copies.search(start > 0 ? text.slice(start) : item, verdict, this.#names);
      return text.slice(0, start) + REDACTED;
    });
  }

  hidesPerson(text: string): boolean {
    if (this.#choices.personal) this.#copies.add(text, 'secret', this.#names);
    return this.#choices.personal;
  }

  learn(value: unknown): void {
    this.#copies.search(value, 'harmless', this.#names);
  }

  follow($redact: unknown): void {
    if ($redact === undefined) return;
    this.#hasFollowedLate = true;
    this.#choices = addChoices(this.#choices, $redact);
    this.#names = namesOf(this.#choices);
  }

  again(): Redaction | undefined {
    if (!this.#shown) return undefined;
    this.#known = secretVariables(this.#names);
    const hasSecrets = !this.#copies.isEmpty || !this.#known.isEmpty;
    const isStale =
      this.#hasFollowedLate || (hasSecrets && this.#shown.some((shown) => this.#showsCopy(shown)));
    return isStale ? new Pass(this.#choices, this) : undefined;
  }

  #scan(text: string, place: Place, key: string | undefined, spans: Span[]): void {
    const names = place === 'code' ? namesOf(NO_CHOICES) : this.#names;
    let found = knownScan(text, TEXT_RULES, names, key);
    if (this.#choices.personal && place !== 'code') found = found.concat(scan(text, [PERSONAL], names, key));
    for (const [start, end, verdict, isRejected] of found) {
      spans.push([start, end]);
      // Quotes, and YAML's marks of an alias or a tag, are no part of a copy.
      const secret = text.slice(start, end).replace(/^(["'])(.*)\1$|^[*&!]/, '$2');
      // A password that is also the user's or the database's name in its URL is no secret anywhere else.
      if (verdict && !text.endsWith(`//${secret}:`, start))
        this.#copies.add(secret, verdict, names, isRejected);
    }
  }

  #findCopies(text: string, spans: Span[]): void {
    this.#copies.find(text, spans);
    this.#known?.find(text, spans);
  }

  /** Whether a text has a copy that is not within what was hidden in it. */
  #showsCopy([text, hidden]: Shown): boolean {
    const copies: Span[] = [];
    this.#findCopies(text, copies);
    return copies.some(([start, end]) => !hidden.some((span) => span[0] <= start && end <= span[1]));
  }
}
