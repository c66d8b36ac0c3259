import { wellFormed } from '../well-formed.js';
import { findAssignments } from './assignments.js';
import { findQuotedData } from './database-messages.js';
import { currentVariables, secretsAmong, type Variables } from './environment.js';
import type { HiddenValues } from './hidden-values.js';
import { KnownTexts } from './known-texts.js';
import { findValues } from './known-values.js';
import { Names } from './names.js';
import { PERSONAL_SHAPES } from './personal.js';
import { addRules, identifyRules, NO_RULES, type Rules } from './rules.js';
import { COMPLETION, findSecretShapes } from './shapes.js';
import { findShapes, type Span, splice } from './spans.js';
import { findValuesFrom } from './statement-values.js';
import { findStatementValues } from './statements.js';
import { findTokens } from './tokens.js';

/** How far past a cut to look, so that a secret which straddles the cut is still recognised. */
const LOOKAHEAD = 1024;
/** Room for `… [+1234567890 chars]`. */
const MARKER_LENGTH = 21;
const MAX_DERIVED = 100;

/** Knows what is secret, and makes text safe to show. */
export class Redactor {
  readonly enabled: boolean;
  readonly rules: Rules;
  readonly names: Names;
  /** The program's secret values and the environment's. */
  #values: readonly (string | RegExp)[] = [];
  #variables: Variables | undefined;
  #harmless = new KnownTexts();
  /** A `$redact` recurs in report after report, and its redactor keeps what it has worked out. */
  readonly #derived = new Map<string, Redactor>();

  /** If it is not `enabled`, it only cuts. */
  constructor(enabled: boolean, rules = NO_RULES, names = new Names(rules.keys, rules.allow)) {
    this.enabled = enabled;
    this.rules = rules;
    this.names = names;
  }

  /** A redactor that also follows a `$redact` value. It is this one if that adds nothing. */
  with(added: unknown): Redactor {
    if (added === undefined || !this.enabled) return this;
    const rules = addRules(this.rules, added);
    const { keys, values, allow, personal } = rules;
    const hasSameNames = keys === this.rules.keys && allow === this.rules.allow;
    // Values may differ with each request, and must not be kept.
    if (values !== this.rules.values) return new Redactor(true, rules, hasSameNames ? this.names : undefined);
    if (hasSameNames && personal === this.rules.personal) return this;

    const key = identifyRules(rules);
    if (this.#derived.size >= MAX_DERIVED) this.#derived.clear();
    const derived = this.#derived.get(key) ?? new Redactor(true, rules);
    this.#derived.set(key, derived);
    return derived;
  }

  /** Catches up with the environment. */
  refresh(): this {
    const variables = this.enabled ? currentVariables() : undefined;
    if (variables && variables !== this.#variables) {
      this.#variables = variables;
      this.#values = [...this.rules.values, ...secretsAmong(variables, this.names)];
      this.#harmless = new KnownTexts();
    }
    return this;
  }

  /** `text` without its secrets, well-formed, in at most `limit` characters. The work depends on the limit, not the text. */
  clean(text: string, limit: number): string {
    return this.refresh().cleanPart(text, limit);
  }

  /** {@link clean} for one of many texts, after one {@link refresh}. What it hides is added to `hidden`. */
  cleanPart(text: string, limit: number, hidden?: HiddenValues, isStatement = false): string {
    if (text.length <= limit && !isStatement && this.#harmless.has(text)) return text;
    const isLong = text.length > limit + LOOKAHEAD;
    const spans = this.#secretsIn(
      isLong ? text.slice(0, limit + LOOKAHEAD) + COMPLETION : text,
      hidden,
      isStatement,
    );
    if (spans.length === 0 && text.length <= limit) {
      const shown = wellFormed(text);
      if (shown === text && this.enabled) this.#harmless.add(text);
      return shown;
    }
    const whole = !isLong && splice(text, spans, text.length, Infinity).shown;
    if (whole && whole.length <= limit) return wellFormed(whole);
    const { shown, next } = splice(text, spans, limit, limit - MARKER_LENGTH);
    return `${wellFormed(shown)}… [+${text.length - next} chars]`;
  }

  /** A number may be a card's, or one of the secret values. */
  hidesNumber(number: number): boolean {
    if (number < 1e13 && this.rules.values.length === 0) return false;
    return this.cleanPart(String(number), Infinity) !== String(number);
  }

  #secretsIn(text: string, hidden: HiddenValues | undefined, isStatement: boolean): Span[] {
    const spans: Span[] = [];
    if (!this.enabled) return spans;
    findSecretShapes(text, spans);
    findTokens(text, spans);
    findAssignments(text, this.names, spans);
    for (const span of spans) hidden?.addSecret(text.slice(...span));

    const secrets = spans.length;
    if (isStatement) findValuesFrom(text, 0, spans);
    else findStatementValues(text, spans);
    findQuotedData(text, spans);
    for (const span of spans.slice(secrets)) {
      const data = text.slice(...span);
      // With quotes in it, it is a piece of a statement, which must stay readable.
      if (!/['"]/.test(data)) hidden?.addBound(data);
    }

    findValues(this.#values, text, spans);
    if (this.rules.personal) findShapes(PERSONAL_SHAPES, text, spans);
    return spans.length > 1 ? spans.sort((a, b) => a[0] - b[0]) : spans;
  }
}

export const STANDARD = new Redactor(true);
export const OFF = new Redactor(false);
