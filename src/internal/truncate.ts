// Cuts a text to a length and leaves out stretches of it, in such a way that the cut never shows part of one.
import { isBrowserBuild } from './runtime.js';

export const REDACTED = '[redacted]';

/** Where something to hide starts and ends in a text. */
export type Span = [start: number, end: number];

/** How far past a cut to look, so that a secret which straddles the cut is still recognised. */
export const LOOKAHEAD = 1024;
/** Appended where the search stops. A JWT needs its dots and a URL's password its `@` to be recognised. */
const COMPLETION = '.x.x@';

/** How the marker of a cut starts. */
export const TRUNCATION_MARKER = '… [+';
/** Room for `… [+1234567890 chars]`. */
export const MARKER_LENGTH = 21;

/** As much of `text` as must be searched for secrets, if `limit` characters are to be shown. */
export function partToScan(text: string, limit: number): string {
  return text.length > limit + LOOKAHEAD ? text.slice(0, limit + LOOKAHEAD) + COMPLETION : text;
}

/** `text` with a marker for each span, well-formed, in at most `limit` characters. */
export function redactAndTruncate(text: string, spans: Span[], limit: number): string {
  if (spans.length === 0 && text.length <= limit) return wellFormed(text);
  spans.sort((a, b) => a[0] - b[0]);
  const whole = text.length <= limit + LOOKAHEAD && splice(text, spans, text.length, Infinity).output;
  if (whole && whole.length <= limit) return wellFormed(whole);
  const { output, next } = splice(text, spans, limit, limit - MARKER_LENGTH);
  // A page leaves most redaction to its server, which could not recognise half a secret. So a page drops a torn word.
  const partialWordLength = isBrowserBuild ? (/\S*$/.exec(output.slice(-LOOKAHEAD))?.[0].length ?? 0) : 0;
  return `${wellFormed(output.slice(0, output.length - partialWordLength))}${TRUNCATION_MARKER}${text.length - next + partialWordLength} chars]`;
}

/** Copies `text` up to `end` with its sorted spans replaced, until `room` is used up. `next` is where it stopped. */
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
  // A cut does not split a surrogate pair.
  if (stop > next && (text.codePointAt(stop - 1) as number) > 0xffff) stop--;
  return { output: output + text.slice(next, stop), next: Math.max(next, stop) };
}

const SURROGATE = /[\ud800-\udfff]/;
/** With the `u` flag a whole pair is one character, outside this range. */
const LONE_SURROGATE = /[\ud800-\udfff]/gu;

/** `text` with U+FFFD for each half of a surrogate pair that stands alone. Strict JSON parsers refuse those. */
export function wellFormed(text: string): string {
  return SURROGATE.test(text) ? text.replace(LONE_SURROGATE, '\ufffd') : text;
}
