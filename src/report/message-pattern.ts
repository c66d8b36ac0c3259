import { wellFormed } from '../internal/truncate.js';

const MAX_LENGTH = 200;

/** Matches UUIDs, e-mail addresses, words that contain a digit, and long words of hex letters. */
const VARIABLE = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\w.+-]+@[\w.-]+|\b(?:\w*\d\w*|[a-f]{8,})\b/gi;

/**
 * Replaces the ids, numbers and e-mail addresses in a message with `#`, so that similar messages are equal.
 *
 * @returns The masked message, truncated to 200 characters.
 *
 * @example
 * messagePattern('order 1042 not found'); // 'order # not found'
 */
export function messagePattern(message: string): string {
  // The second replacement turns a value with several parts, such as an IP address, into a single `#`.
  const masked = message.slice(0, MAX_LENGTH * 2).replace(VARIABLE, '#');
  const pattern = masked.replace(/#(?:[-.:]#)+/g, '#').slice(0, MAX_LENGTH);
  return wellFormed(pattern);
}
