import { toText } from '../platform/bytes.js';

const ID_LENGTH = 32;
const HEX = '0123456789abcdef';
const VALID = /^[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}$/i;

/** Random hex digits, fetched for many ids at once. */
let digits = '';

/** A report's id: `given` if it is 32 hex digits or a UUID, and otherwise a new one. */
export function reportId(given?: unknown): string {
  if (typeof given === 'string' && VALID.test(given)) return given.toLowerCase().replaceAll('-', '');
  digits ||= randomDigits(ID_LENGTH * 128);
  const id = digits.slice(0, ID_LENGTH);
  digits = digits.slice(ID_LENGTH);
  return id;
}

function randomDigits(count: number): string {
  const codes = new Uint8Array(count);
  try {
    // The global loads on first use, so importing errhub does not pay for it.
    crypto.getRandomValues(codes);
  } catch {
    // Workers refuse it outside a request.
    codes.set(codes.map(() => Math.random() * 256));
  }
  for (let index = 0; index < count; index++) codes[index] = HEX.charCodeAt((codes[index] as number) & 15);
  return toText(codes);
}
