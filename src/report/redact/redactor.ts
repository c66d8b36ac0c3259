import { isRegExp } from 'node:util/types';
import { listOf } from '../../errors/context.js';
import { memoize } from '../../runtime/memo.js';
import { findAssignments } from './assignments.js';
import { isSecretName, matchesName } from './keys.js';
import { COMPLETION, findShapes, type Span } from './shapes.js';

export const REDACTED = '[redacted]';

/** How far past a cut to look, so that a secret which straddles the cut is still recognised. */
const LOOKAHEAD = 1024;
/** Of a longer name only the end is read. */
const MAX_NAME_LENGTH = 128;
/** Room for `… [+1234567890 chars]`. */
const MARKER_LENGTH = 21;

/** Knows what is secret, and makes text safe to show. */
export class Redactor {
  readonly enabled: boolean;
  readonly #isSecret: (name: string) => boolean;

  /** Without `isSecret`, it only cuts. */
  constructor(isSecret?: (name: string) => boolean) {
    this.enabled = isSecret !== undefined;
    this.#isSecret = isSecret ? memoize(2000, isSecret) : () => false;
  }

  isSecret(name: string): boolean {
    return this.#isSecret(name.slice(-MAX_NAME_LENGTH));
  }

  /** A redactor that also hides the keys named by a `$redact` value. */
  with(names: unknown): Redactor {
    if (names === undefined || !this.enabled) return this;
    const more = listOf(names).filter((name) => typeof name === 'string' || isRegExp(name));
    return new Redactor((name) => this.#isSecret(name) || more.some((secret) => matchesName(name, secret)));
  }

  /** `text` without its secrets, in at most `limit` characters. The work depends on the limit, not the text. */
  clean(text: string, limit: number): string {
    const spans = this.#secretsIn(
      text.length > limit + LOOKAHEAD ? text.slice(0, limit + LOOKAHEAD) + COMPLETION : text,
    );
    if (spans.length === 0 && text.length <= limit) return text;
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

const STANDARD = new Redactor(isSecretName);
const OFF = new Redactor();

/** The redactor for a `redact` option. */
export function redactorFor(option: boolean | readonly (string | RegExp)[]): Redactor {
  if (typeof option === 'boolean') return option ? STANDARD : OFF;
  return STANDARD.with(option);
}
