import { wellFormed } from '../base/cut.js';

const MAX_LENGTH = 200;

/** UUIDs, e-mail addresses, and any word with a digit in it or of hex digits alone. */
const VARIABLE = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\w.+-]+@[\w.-]+|\b(?:\w*\d\w*|[a-f]{8,})\b/gi;

/**
 * A message without the parts that vary from one occurrence to the next, for telling faults apart.
 *
 * @example
 * messagePattern('order 1042 not found'); // 'order # not found'
 */
export function messagePattern(message: string): string {
  // The second step makes one of an id in several parts, an address or a decimal number.
  const pattern = message
    .slice(0, MAX_LENGTH * 2)
    .replace(VARIABLE, '#')
    .replace(/#(?:[-.:]#)+/g, '#')
    .slice(0, MAX_LENGTH);
  return wellFormed(pattern);
}
