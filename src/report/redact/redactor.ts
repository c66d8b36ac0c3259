import { attempt } from '../../errors/probe.js';
import { searchedPart, withoutSpans } from './cut.js';
import { currentVariables, secretsAmong, type Variables } from './environment.js';
import type { HiddenValues } from './hidden-values.js';
import { KnownTexts } from './known-texts.js';
import { findValues } from './known-values.js';
import { Names } from './names.js';
import { PERSONAL_SHAPES } from './personal.js';
import { addRules, identifyRules, NO_RULES, type Rules } from './rules.js';
import { scan } from './scan.js';
import { findShapes, type Span } from './spans.js';

const MAX_PROFILES = 100;

/** What all redactors have worked out that differ only in their secret values, as those may change with each request. */
interface Profile {
  readonly names: Names;
  variables?: Variables;
  /** The secrets among `variables`. */
  environment: readonly string[];
  harmless: KnownTexts;
}

const profiles = new Map<string, Profile>();

function profileFor(rules: Rules): Profile {
  const key = identifyRules({ ...rules, values: [] });
  const { keys, allow } = rules;
  const profile = profiles.get(key) ?? {
    names: new Names(keys, allow),
    environment: [],
    harmless: new KnownTexts(),
  };
  if (profiles.size >= MAX_PROFILES) profiles.clear();
  profiles.set(key, profile);
  return profile;
}

/** Knows what is secret, and makes text safe to show. */
export class Redactor {
  readonly enabled: boolean;
  readonly rules: Rules;
  readonly names: Names;
  readonly #profile: Profile;

  /** If it is not `enabled`, it only cuts. */
  constructor(enabled: boolean, rules = NO_RULES) {
    this.enabled = enabled;
    this.rules = rules;
    this.#profile = profileFor(rules);
    this.names = this.#profile.names;
  }

  /** A redactor that also follows a `$redact` value. It is this one if that adds nothing. */
  with(added: unknown): Redactor {
    if (added === undefined || !this.enabled) return this;
    const rules = attempt(() => addRules(this.rules, added), this.rules);
    return rules === this.rules ? this : new Redactor(true, rules);
  }

  /** Catches up with the environment. */
  refresh(): this {
    const variables = this.enabled ? currentVariables() : undefined;
    if (variables && variables !== this.#profile.variables) {
      const environment = secretsAmong(variables, this.names);
      Object.assign(this.#profile, { variables, environment, harmless: new KnownTexts() });
    }
    return this;
  }

  /** `text` without its secrets, well-formed, in at most `limit` characters. The work depends on the limit, not the text. */
  clean(text: string, limit: number): string {
    return this.refresh().cleanPart(text, limit);
  }

  /** {@link clean} for one of many texts, after one {@link refresh}. What it hides is added to `hidden`. */
  cleanPart(text: string, limit: number, hidden?: HiddenValues, isStatement = false): string {
    const { values } = this.rules;
    const isKnown = text.length <= limit && !isStatement && this.#profile.harmless.has(text);
    if (isKnown && values.length === 0) return text;

    const searched = searchedPart(text, limit);
    const spans = isKnown || !this.enabled ? [] : this.#secretsIn(searched, hidden, isStatement);
    findValues(values, searched, spans);
    const shown = withoutSpans(text, spans, limit);
    if (shown === text && !isKnown && this.enabled) this.#profile.harmless.add(text);
    return shown;
  }

  /** A number may be a card's, or one of the secret values. */
  hidesNumber(number: number): boolean {
    if (number < 1e13 && this.rules.values.length === 0) return false;
    return this.cleanPart(String(number), Infinity) !== String(number);
  }

  #secretsIn(text: string, hidden: HiddenValues | undefined, isStatement: boolean): Span[] {
    const spans = scan(text, this.names, hidden, isStatement);
    findValues(this.#profile.environment, text, spans);
    if (this.rules.personal) findShapes(PERSONAL_SHAPES, text, spans);
    return spans;
  }
}

export const STANDARD = new Redactor(true);
export const OFF = new Redactor(false);
