// The redactor for servers (browsers use a smaller one). It applies the built-in rules and the application's
// redaction config to one report.

import { lazy, memoize } from '../internal/memoize.js';
import { isError, safeGet } from '../internal/safe-access.js';
import { perStack } from '../internal/stack-cache.js';
import { REDACTED, type Span } from '../internal/truncate.js';
import { ASSIGNMENTS } from './assignments.js';
import { COMMANDS, findPasswordArguments } from './commands.js';
import { classifierFor, EMPTY_CONFIG, mergeConfig, type RedactConfig } from './config.js';
import { DATABASE_MESSAGES, findRedisData, isDatabaseData } from './databases.js';
import { environmentSecrets } from './environment.js';
import { sensitivityFromSiblings, sensitivityOfItem, sensitivityOfKey } from './fields.js';
import { isCertain, isSecret, type KeyClassifier } from './key-names.js';
import { findValues, KnownSecrets } from './known-secrets.js';
import { PATTERN_RULES } from './patterns.js';
import { PERSONAL } from './personal.js';
import type { Field, Redaction, Redactor, TextKind } from './redaction.js';
import type { Scan, TextRule } from './rule.js';
import { SQL_VALUES } from './sql.js';
import { CARDS, TOKENS, WEBHOOKS } from './tokens.js';
import { isBlank } from './values.js';

/**
 * The redaction rules that few strings need, so they can usually be skipped together. The rule for
 * `name=value` and `name: value` (`ASSIGNMENTS`) is not among them, because it runs on any string with a
 * colon.
 */
const RARE_RULES: readonly TextRule[] = [
  ...PATTERN_RULES,
  TOKENS,
  WEBHOOKS,
  CARDS,
  ...COMMANDS,
  DATABASE_MESSAGES,
  SQL_VALUES,
];

const TEXT_RULES: readonly TextRule[] = [ASSIGNMENTS, ...RARE_RULES];

/**
 * Each redaction rule has a cheap pattern (`precheck`) that a string must match before the rule runs. This
 * joins those of `RARE_RULES` into one case-sensitive and one case-insensitive pattern. Most short strings
 * match neither, and so skip all those rules.
 */
const combinedPrechecks = /* @__PURE__ */ lazy(() =>
  ['', 'i'].map((flags) => {
    const prechecks = RARE_RULES.map(({ precheck }) => precheck).filter(
      ({ ignoreCase }) => ignoreCase === (flags === 'i'),
    );
    return new RegExp(prechecks.map(({ source }) => source).join('|'), flags);
  }),
);

const defaultClassifier = /* @__PURE__ */ lazy(() => classifierFor(EMPTY_CONFIG));

export function createRedactor(config: RedactConfig = EMPTY_CONFIG): Redactor {
  return ($redact) => new Pass(mergeConfig(config, $redact));
}

/**
 * Returns true for a short, simple word, which no redaction rule can match. Most keys and many values are
 * such words, so skipping them saves time.
 */
function isShortWord(text: string): boolean {
  if (text.length >= 16) return false;
  // For a few characters, a loop is faster than a regular expression.
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    const isLetter = (code | 32) >= 97 && (code | 32) <= 122;
    if (!isLetter && !(text.length < 12 && (code === 95 || (code >= 48 && code <= 57)))) return false;
  }
  return true;
}

/**
 * A range of a string that must be redacted. If it has a `sensitivity`, it is a secret, and is also redacted
 * elsewhere in the report. Otherwise it is user data, such as a SQL literal, and is redacted only here.
 */
type Finding = Parameters<Scan['hide']>;

const NOTHING: Finding[] = [];

function scan(
  text: string,
  rules: readonly TextRule[],
  classify: KeyClassifier,
  key: string | undefined,
): Finding[] {
  const found: Finding[] = [];
  const hide = (...finding: Finding): unknown => found.push(finding);
  for (const { precheck: hint, find } of rules) if (hint.test(text)) find({ text, key, classify, hide });
  return found;
}

/**
 * Finds the secrets in stack frames. A frame can contain a secret only in a URL, so frames without a query
 * string or `user:password@` are not scanned.
 */
const scanFrames = /* @__PURE__ */ perStack((frames) =>
  /[?=]|:\/\/[^\s/]*@/.test(frames) ? scan(frames, TEXT_RULES, defaultClassifier(), undefined) : NOTHING,
);

/** This is long enough for the failing line of source code, which is in most reports. */
const MAX_CACHED_LENGTH = 500;

const lastScanOf = /* @__PURE__ */ memoize(
  2000,
  (): { classify?: KeyClassifier; key?: string | undefined; found: Finding[] } => ({ found: NOTHING }),
);

/**
 * Returns the ranges of `text` to redact. The result is cached for short strings, because later reports often
 * repeat the messages of earlier ones.
 */
function scanText(text: string, classify: KeyClassifier, key: string | undefined): Finding[] {
  if (text.length > MAX_CACHED_LENGTH) return scan(text, TEXT_RULES, classify, key);
  const last = lastScanOf(text);
  if (last.classify !== classify || last.key !== key) {
    const isPlain = !combinedPrechecks().some((precheck) => precheck.test(text));
    last.found = scan(text, isPlain ? [ASSIGNMENTS] : TEXT_RULES, classify, key);
    last.classify = classify;
    last.key = key;
  }
  return last.found;
}

/** A string that the first redaction pass scanned, and the ranges that were redacted in it. */
type ScannedText = [text: string, redacted: Span[]];

/**
 * One redaction pass over a report. The first pass applies the rules and collects the secrets that it finds.
 * If one of those secrets is still visible in another string, a second pass redacts it there too.
 */
class Pass implements Redaction {
  readonly #secrets: KnownSecrets;
  /**
   * The strings that the first pass scanned. `secondPass` checks them for secrets that were found later. This
   * is `undefined` in the second pass, which already knows the secrets and searches each string immediately.
   */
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
    if (!isShortWord(text)) this.#scan(text, kind, key, spans);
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
    // Validation libraries store errors under the field's name, as in `errors.password`. An Error object
    // there is kept. Any other value there is redacted. It is probably a message such as "too short", so
    // copies of it elsewhere in the report are not redacted.
    if (isSecret(sensitivity, value) && !isError(value)) {
      if (!/errors$/i.test(field.outer?.key ?? '')) this.#secrets.collect(value, sensitivity, this.#classify);
      return true;
    }
    const siblingSensitivity = sensitivityFromSiblings(field, this.#classify);
    const isData = siblingSensitivity === 'harmless' && isDatabaseData(field, this.#classify);
    if ((siblingSensitivity === 'harmless' && !isData) || safeGet(value, 'length') === 0) return false;
    if (!isData) {
      if (!isSecret(siblingSensitivity, value)) return false;
      // Some validators put the field's name, such as "password", in `value`. Do not remember that as a
      // secret, or the word would be redacted throughout the report.
      const isName = typeof value === 'string' && isCertain(this.#classify(value));
      if (typeof value === 'string' && !isName) this.#secrets.add(value, 'secret', this.#classify, true);
      this.#secrets.collect(value, 'secret', this.#classify);
      return true;
    }
    this.learnSecrets(value);
    return true;
  }

  redactItems(list: unknown[], field: Field | undefined): unknown[] {
    const found =
      findRedisData(list, field, this.#classify) ?? findPasswordArguments(list, field, this.#classify);
    return list.map((item, index) => {
      const itemSensitivity = sensitivityOfItem(list, index, field?.key, this.#classify);
      const [start, sensitivity] = isSecret(itemSensitivity, item)
        ? [0, itemSensitivity]
        : (found?.get(index) ?? []);
      if (start === undefined) return item;
      const text = typeof item === 'string' ? item : '';
      if (sensitivity)
        this.#secrets.collect(start > 0 ? text.slice(start) : item, sensitivity, this.#classify);
      return text.slice(0, start) + REDACTED;
    });
  }

  shouldRedactPerson(text: string): boolean {
    if (this.#config.personal) this.#secrets.add(text, 'secret', this.#classify);
    return this.#config.personal;
  }

  learnSecrets(value: unknown): void {
    this.#secrets.collect(value, 'harmless', this.#classify);
  }

  addConfig($redact: unknown): void {
    if ($redact === undefined) return;
    this.#hasConfigChanged = true;
    this.#config = mergeConfig(this.#config, $redact);
    this.#classify = classifierFor(this.#config);
  }

  secondPass(): Redaction | undefined {
    if (!this.#scanned) return undefined;
    this.#environmentSecrets = environmentSecrets(this.#classify);
    const hasSecrets = !this.#secrets.isEmpty || !this.#environmentSecrets.isEmpty;
    const isStale =
      this.#hasConfigChanged ||
      (hasSecrets && this.#scanned.some((scanned) => this.#hasUnredactedCopy(scanned)));
    return isStale ? new Pass(this.#config, this) : undefined;
  }

  #scan(text: string, kind: TextKind, key: string | undefined, spans: Span[]): void {
    const classify = kind === 'code' ? defaultClassifier() : this.#classify;
    let found = kind === 'code' && text[0] === '\n' ? scanFrames(text) : scanText(text, classify, key);
    if (this.#config.personal && kind !== 'code') found = found.concat(scan(text, [PERSONAL], classify, key));
    for (const [start, end, sensitivity, isRejected] of found) {
      spans.push([start, end]);
      // Strip surrounding quotes, or a leading YAML `*`, `&` or `!`, so that the secret is also found where
      // the report contains it without them.
      const secret = text.slice(start, end).replace(/^(["'])(.*)\1$|^[*&!]/, '$2');
      // If a URL's password equals its user name, as in `postgres://app:app@db`, the password is not
      // recorded. Otherwise the user name would be redacted throughout the report.
      if (sensitivity && !text.endsWith(`//${secret}:`, start))
        this.#secrets.add(secret, sensitivity, classify, isRejected);
    }
  }

  #findCopies(text: string, spans: Span[]): void {
    this.#secrets.find(text, spans);
    this.#environmentSecrets?.find(text, spans);
  }

  /** Returns true if a string contains a known secret outside the ranges that were already redacted. */
  #hasUnredactedCopy([text, redacted]: ScannedText): boolean {
    const copies: Span[] = [];
    this.#findCopies(text, copies);
    return copies.some(([start, end]) => !redacted.some((span) => span[0] <= start && end <= span[1]));
  }
}
