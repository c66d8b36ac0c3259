// Truncates a string and replaces the secrets in it with `[redacted]`. Both steps happen together, so that
// truncation never leaves part of a secret visible.
import { isBrowserBuild } from './runtime.js';

export const REDACTED = '[redacted]';

/** The start and end index of a secret in a string. The end index is exclusive. */
export type Span = [start: number, end: number];

/**
 * How many characters after the truncation point are also scanned for secrets. This finds a secret that
 * starts before that point and ends after it.
 */
export const LOOKAHEAD = 1024;
/**
 * A suffix added when only the start of a string is scanned for secrets. It lets the patterns match an
 * incomplete secret: the JWT pattern needs two dots, and the pattern for a password in a URL needs an `@`.
 */
const COMPLETION = '.x.x@';

/** The start of the suffix that marks a truncated string, as in `… [+120 chars]`. */
export const TRUNCATION_MARKER = '… [+';
/** The number of characters reserved for the truncation suffix, enough for `… [+1234567890 chars]`. */
export const MARKER_LENGTH = 21;

/**
 * Returns the part of `text` that must be scanned for secrets before it is truncated to `limit` characters.
 */
export function partToScan(text: string, limit: number): string {
  return text.length > limit + LOOKAHEAD ? text.slice(0, limit + LOOKAHEAD) + COMPLETION : text;
}

/**
 * Replaces each of the `spans` (the index ranges of secrets) in `text` with `[redacted]`, and truncates the
 * result to `limit` characters. The result is always valid Unicode.
 */
export function redactAndTruncate(text: string, spans: Span[], limit: number): string {
  if (spans.length === 0 && text.length <= limit) return wellFormed(text);
  spans.sort((a, b) => a[0] - b[0]);
  const whole = text.length <= limit + LOOKAHEAD && splice(text, spans, text.length, Infinity).output;
  if (whole && whole.length <= limit) return wellFormed(whole);
  const { output, next } = splice(text, spans, limit, limit - MARKER_LENGTH);
  // The browser build also drops the last, incomplete word. It relies on the server for most redaction, and
  // the server could not recognize half of a secret.
  const partialWordLength = isBrowserBuild ? (/\S*$/.exec(output.slice(-LOOKAHEAD))?.[0].length ?? 0) : 0;
  return `${wellFormed(output.slice(0, output.length - partialWordLength))}${TRUNCATION_MARKER}${text.length - next + partialWordLength} chars]`;
}

/**
 * Copies `text` up to the index `end`, and replaces each of the sorted `spans` with `[redacted]`. Copying
 * stops early if the output reaches `maxLength`. `next` is the index in `text` where it stopped.
 */
function splice(
  text: string,
  spans: Span[],
  end: number,
  maxLength: number,
): { output: string; next: number } {
  let output = '';
  let next = 0;
  for (const [start, stop] of spans) {
    if (start >= next) {
      if (start >= end || output.length + start - next + REDACTED.length > maxLength) {
        end = Math.min(end, start);
        break;
      }
      output += text.slice(next, start) + REDACTED;
    }
    next = Math.min(Math.max(next, stop), text.length);
  }
  let stop = Math.min(end, next + maxLength - output.length, text.length);
  // Do not truncate in the middle of a surrogate pair, such as an emoji.
  if (stop > next && (text.codePointAt(stop - 1) as number) > 0xffff) stop--;
  return { output: output + text.slice(next, stop), next: Math.max(next, stop) };
}

const SURROGATE = /[\ud800-\udfff]/;
/**
 * Matches half of a surrogate pair, such as a lone `\ud83d`. With the `u` flag, a complete pair counts as one
 * character outside this range, so it does not match.
 */
const LONE_SURROGATE = /[\ud800-\udfff]/gu;

/** Replaces each unpaired surrogate in `text` with U+FFFD, because strict JSON parsers reject them. */
export function wellFormed(text: string): string {
  return SURROGATE.test(text) ? text.replace(LONE_SURROGATE, '\ufffd') : text;
}
