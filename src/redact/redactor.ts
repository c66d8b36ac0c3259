// Applies a set of rules to one report: what may be hidden where.

import { memoizeLong, SHORT_TEXT_LENGTH, STACK_LENGTH } from '../internal/memoize.js';
import { isError, safeGet } from '../internal/safe-access.js';
import { REDACTED, type Span } from '../internal/truncate.js';
import { ASSIGNMENTS } from './assignments.js';
import { COMMANDS, findArguments } from './commands.js';
import { classifierFor, EMPTY_CONFIG, mergeConfig, type RedactConfig } from './config.js';
import { findRedisData, isDatabaseData, QUOTED_DATA } from './databases.js';
import { secretVariables } from './environment.js';
import { sensitivityFromSiblings, sensitivityOfItem, sensitivityOfKey } from './fields.js';
import { isCertain, isSecret, type KeyClassifier, type Sensitivity } from './key-names.js';
import { findValues, KnownSecrets } from './known-secrets.js';
import { PATTERN_RULES } from './patterns.js';
import { PERSONAL } from './personal.js';
import type { Field, Redaction, Redactor, TextKind } from './redaction.js';
import type { TextRule } from './rule.js';
import { STATEMENTS } from './sql.js';
import { CARDS, TOKENS, WEBHOOKS } from './tokens.js';
import { isBlank } from './values.js';

const TEXT_RULES: readonly TextRule[] = [
  ASSIGNMENTS,
  ...PATTERN_RULES,
  TOKENS,
  WEBHOOKS,
  CARDS,
  ...COMMANDS,
  QUOTED_DATA,
  STATEMENTS,
];

export function createRedactor(config: RedactConfig = EMPTY_CONFIG): Redactor {
  return ($redact) => new Pass(mergeConfig(config, $redact));
}

/** Most keys and many values are such a word, in which no rule finds anything. */
function isShortWord(text: string): boolean {
  return text.length < 12 ? !/\W/.test(text) : text.length < 16 && !/[^a-z]/i.test(text);
}

/** A frame holds a secret only in a URL. */
const areFramesPlain = /* @__PURE__ */ memoizeLong(
  STACK_LENGTH,
  (frames) => !/[?=]|:\/\/[^\s/]*@/.test(frames),
);

/** What to hide in a text. With a verdict it is a secret, and without one only data. */
type Finding = [
  start: number,
  end: number,
  sensitivity?: Sensitivity | undefined,
  isRejected?: boolean | undefined,
];

function scan(
  text: string,
  rules: readonly TextRule[],
  classify: KeyClassifier,
  key: string | undefined,
): Finding[] {
  const found: Finding[] = [];
  const hide = (...finding: Finding): unknown => found.push(finding);
  for (const { hint, find } of rules) if (hint.test(text)) find({ text, key, classify, hide });
  return found;
}

/** A cause's message stands in those of all its wrappers, and most short texts come again in later reports. */
const cachedScan = /* @__PURE__ */ memoizeLong(SHORT_TEXT_LENGTH, scan);

/** A text that the first pass has seen, and what it hid there. */
type ScannedText = [text: string, redacted: Span[]];

class Pass implements Redaction {
  readonly #secrets: KnownSecrets;
  /** The first pass notes the texts in which a copy would be hidden. The second looks for copies as it goes. */
  readonly #scanned: ScannedText[] | undefined;
  #config: RedactConfig;
  #classify: KeyClassifier;
  #environmentSecrets: KnownSecrets | undefined;
  #hasConfigChanged = false;

  constructor(config: RedactConfig, first?: Pass) {
    this.#config = config;
    this.#classify = classifierFor(config);
    this.#secrets = first ? first.#secrets : new KnownSecrets();
    this.#environmentSecrets = first ? first.#environmentSecrets : undefined;
    this.#scanned = first ? undefined : [];
  }

  find(text: string, kind: TextKind, key?: string): Span[] {
    const spans: Span[] = [];
    const isPlain = kind === 'code' && text[0] === '\n' ? areFramesPlain(text) : isShortWord(text);
    if (!isPlain) this.#scan(text, kind, key, spans);
    if (kind === 'text' && text.length > 2) {
      if (this.#scanned) this.#scanned.push([text, spans]);
      else this.#findCopies(text, spans);
    }
    findValues(this.#config.values, text, spans);
    return spans;
  }

  shouldRedact(value: unknown, field: Field): boolean {
    const sensitivity = sensitivityOfKey(field, value, this.#classify);
    if (sensitivity === 'allowed' || isBlank(value)) return false;
    // A validator's `errors.password` is a complaint about a secret. An error stays, and a text is not sought elsewhere.
    if (isSecret(sensitivity, value) && !isError(value)) {
      if (!/errors$/i.test(field.outer?.key ?? '')) this.#secrets.search(value, sensitivity, this.#classify);
      return true;
    }
    const siblingSensitivity = sensitivityFromSiblings(field, this.#classify);
    const isData = siblingSensitivity === 'harmless' && isDatabaseData(field, this.#classify);
    if ((siblingSensitivity === 'harmless' && !isData) || safeGet(value, 'length') === 0) return false;
    if (!isData) {
      if (!isSecret(siblingSensitivity, value)) return false;
      // A validator may give a field's name as its value.
      const isName = typeof value === 'string' && isCertain(this.#classify(value));
      if (typeof value === 'string' && !isName) this.#secrets.add(value, 'secret', this.#classify, true);
      this.#secrets.search(value, 'secret', this.#classify);
      return true;
    }
    this.learnSecrets(value);
    return true;
  }

  redactItems(list: unknown[], field: Field | undefined): unknown[] {
    const found = findRedisData(list, field, this.#classify) ?? findArguments(list, field, this.#classify);
    return list.map((item, index) => {
      const itemSensitivity = sensitivityOfItem(list, index, field?.key, this.#classify);
      const [start, sensitivity] = isSecret(itemSensitivity, item)
        ? [0, itemSensitivity]
        : (found?.get(index) ?? []);
      if (start === undefined) return item;
      const text = typeof item === 'string' ? item : '';
      if (sensitivity)
        this.#secrets.search(start > 0 ? text.slice(start) : item, sensitivity, this.#classify);
      return text.slice(0, start) + REDACTED;
    });
  }

  shouldRedactPerson(text: string): boolean {
    if (this.#config.personal) this.#secrets.add(text, 'secret', this.#classify);
    return this.#config.personal;
  }

  learnSecrets(value: unknown): void {
    this.#secrets.search(value, 'harmless', this.#classify);
  }

  addConfig($redact: unknown): void {
    if ($redact === undefined) return;
    this.#hasConfigChanged = true;
    this.#config = mergeConfig(this.#config, $redact);
    this.#classify = classifierFor(this.#config);
  }

  secondPass(): Redaction | undefined {
    if (!this.#scanned) return undefined;
    this.#environmentSecrets = secretVariables(this.#classify);
    const hasSecrets = !this.#secrets.isEmpty || !this.#environmentSecrets.isEmpty;
    const isStale =
      this.#hasConfigChanged ||
      (hasSecrets && this.#scanned.some((scanned) => this.#hasUnredactedCopy(scanned)));
    return isStale ? new Pass(this.#config, this) : undefined;
  }

  #scan(text: string, kind: TextKind, key: string | undefined, spans: Span[]): void {
    const classify = kind === 'code' ? classifierFor(EMPTY_CONFIG) : this.#classify;
    let found = cachedScan(text, TEXT_RULES, classify, key);
    if (this.#config.personal && kind !== 'code') found = found.concat(scan(text, [PERSONAL], classify, key));
    for (const [start, end, sensitivity, isRejected] of found) {
      spans.push([start, end]);
      // Quotes, and YAML's marks of an alias or a tag, are no part of a copy.
      const secret = text.slice(start, end).replace(/^(["'])(.*)\1$|^[*&!]/, '$2');
      // A password that is also the user's or the database's name in its URL is no secret anywhere else.
      if (sensitivity && !text.endsWith(`//${secret}:`, start))
        this.#secrets.add(secret, sensitivity, classify, isRejected);
    }
  }

  #findCopies(text: string, spans: Span[]): void {
    this.#secrets.find(text, spans);
    this.#environmentSecrets?.find(text, spans);
  }

  /** Whether a text has a copy that is not within what was hidden in it. */
  #hasUnredactedCopy([text, redacted]: ScannedText): boolean {
    const copies: Span[] = [];
    this.#findCopies(text, copies);
    return copies.some(([start, end]) => !redacted.some((span) => span[0] <= start && end <= span[1]));
  }
}
