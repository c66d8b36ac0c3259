// Tells what is said about a secret from the secret itself: "password: must be longer", "--token is required".
import { matchAt } from './spans.js';

/** Says on its own what went wrong, or with what. */
const VERDICT =
  /(?:un(?:authori[sz]ed|authenticated|available|known|defined)|forbidden|denied|refused|rejected|revoked|expired|invalid|incorrect|malformed|mismatch|missing|required|empty|failed|aborted|argument|option|flag|time(?:out|d out))(?=[.,;:!]?(?:\s|$))/iy;

/** Starts a sentence, if another word follows. */
const OPENER =
  /(?:is|are|was|has|does|did|must|should|can(?:not|'t)?|could|may|will|needs?|requires?|expect(?:s|ed)|not?|too|only|and|or|to|for|with|when|if|in|of|on|from|via|by|contains|fails|exceeds|lacks|at least|please|enter|(?:th(?:e|is) )?(?:password|field|value|string|input|path|length|parameter)) [a-z\d`'"-]/iy;

const PLAIN_WORD = /^(?:[A-Z]?[a-z]+|[A-Z]+)$/;
const PATH =
  /^(?:[.~]{0,2}\/(?:[a-z._-]+\d?|[A-Z][a-z]{2,})(?:\/|$)|[A-Za-z]:\\|[\w./-]{1,200}\.(?:json|pem|crt|p12|txt|ya?ml)$)/;

export function isProseAt(text: string, index: number): boolean {
  return matchAt(VERDICT, text, index) !== null || matchAt(OPENER, text, index) !== null;
}

/** Letters alone, cased as a word is. */
export function isPlainWord(text: string): boolean {
  return PLAIN_WORD.test(text);
}

/** A path that starts as paths do, or a file's name. Base64 has slashes too, but its capitals are all over. */
export function isPath(text: string): boolean {
  return PATH.test(text);
}

/** Whether a value is too long or too odd to turn up in a text by chance. */
export function isDistinctive(value: string): boolean {
  return value.length >= 12 || (value.length >= 8 && !isPlainWord(value));
}
