const SURROGATE = /[\ud800-\udfff]/;
/** With the `u` flag a whole pair is one character, outside this range. */
const LONE_SURROGATE = /[\ud800-\udfff]/gu;

/** `text` with U+FFFD for each half of a surrogate pair that stands alone. Strict JSON parsers refuse those. */
export function wellFormed(text: string): string {
  return SURROGATE.test(text) ? text.replace(LONE_SURROGATE, '\ufffd') : text;
}
