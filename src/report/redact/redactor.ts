import { memoize } from '../../base/memo.js';
import { listOf } from '../../errors/context.js';
import { attempt } from '../../errors/probe.js';
import { brands } from '../../platform/brands.js';
import { findAssignments } from './assignments.js';
import { isSecretName, matchesName } from './keys.js';
import { KnownTexts } from './known-texts.js';
import { COMPLETION, findShapes, type Span } from './shapes.js';

export const REDACTED = '[redacted]';

/** How far past a cut to look, so that a secret which straddles the cut is still recognised. */
const LOOKAHEAD = 1024;
/** Of a longer name only the end is read. */
const MAX_NAME_LENGTH = 128;
/** Room for `… [+1234567890 chars]`. */
const MARKER_LENGTH = 21;

const isUsualSecret = memoize(2000, isSecretName);
const isName = (name: unknown): name is string | RegExp => typeof name === 'string' || brands.isRegExp(name);

/** Knows what is secret, and makes text safe to show. */
export class Redactor {
  readonly enabled: boolean;
  /** The key names that the program has added. */
  readonly #names: readonly (string | RegExp)[];
  readonly #isSecret: (name: string) => boolean;
  readonly #harmless = new KnownTexts();

  /** If it is not `enabled`, it only cuts. */
  constructor(enabled: boolean, names: readonly (string | RegExp)[] = []) {
    this.enabled = enabled;
    this.#names = names;
    const isSecret = (name: string): boolean =>
      isUsualSecret(name) || names.some((secret) => matchesName(name, secret));
    this.#isSecret = !enabled ? () => false : names.length === 0 ? isUsualSecret : memoize(2000, isSecret);
  }

  isSecret(name: string): boolean {
    return this.#isSecret(name.length > MAX_NAME_LENGTH ? name.slice(-MAX_NAME_LENGTH) : name);
  }

  /** A redactor that also hides the keys named by a `$redact` value. */
  with(names: unknown): Redactor {
    if (names === undefined || !this.enabled) return this;
    const known = this.#names.map(String);
    const more = attempt(
      () =>
        listOf(names)
          .filter(isName)
          .filter((name) => !known.includes(String(name))),
      [],
    );
    return more.length === 0 ? this : new Redactor(true, [...this.#names, ...more]);
  }

  /** `text` without its secrets, in at most `limit` characters. The work depends on the limit, not the text. */
  clean(text: string, limit: number): string {
    if (text.length <= limit && (!this.enabled || this.#harmless.has(text))) return text;
    const spans = this.#secretsIn(
      text.length > limit + LOOKAHEAD ? text.slice(0, limit + LOOKAHEAD) + COMPLETION : text,
    );
    if (spans.length === 0 && text.length <= limit) {
      this.#harmless.add(text);
      return text;
    }
    const whole = text.length <= limit + LOOKAHEAD && splice(text, spans, text.length, Infinity).shown;
    if (whole && whole.length <= limit) return whole;
    const { shown, next } = splice(text, spans, limit, limit - MARKER_LENGTH);
    return `${shown}… [+${text.length - next} chars]`;
  }

  #secretsIn(text: string): Span[] {
    const spans: Span[] = [];
    if (!this.enabled) return spans;
    findShapes(text, spans);
    findAssignments(text, this.#isSecret, spans);
    return spans.length > 1 ? spans.sort((a, b) => a[0] - b[0]) : spans;
  }
}

/** Copies `text` up to `end` with its spans replaced, until `room` is used up. `next` is where it stopped. */
function splice(text: string, spans: Span[], end: number, room: number): { shown: string; next: number } {
  let shown = '';
  let next = 0;
  for (const [start, stop] of spans) {
    if (start >= next) {
      if (start >= end || shown.length + start - next + REDACTED.length > room) {
        end = Math.min(end, start);
        break;
      }
      shown += text.slice(next, start) + REDACTED;
    }
    next = Math.min(Math.max(next, stop), text.length);
  }
  // The expression leaves out the first half of a surrogate pair.
  const tail = text.slice(next, Math.min(end, next + room - shown.length)).replace(/[\ud800-\udbff]$/, '');
  return { shown: shown + tail, next: next + tail.length };
}

const STANDARD = new Redactor(true);
const OFF = new Redactor(false);

/** The redactor for a `redact` option. */
export function redactorFor(option: boolean | readonly (string | RegExp)[]): Redactor {
  if (typeof option === 'boolean') return option ? STANDARD : OFF;
  return STANDARD.with(option);
}
