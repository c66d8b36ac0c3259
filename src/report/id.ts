const ID_LENGTH = 32;
const VALID = /^[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}$/i;

/** Random hex digits, fetched for many ids at once. */
let digits = '';

/** A report's id: `given` if it is 32 hex digits or a UUID, and otherwise a new one. */
export function reportId(given?: unknown): string {
  if (typeof given === 'string' && VALID.test(given)) return given.toLowerCase().replaceAll('-', '');
  digits ||= randomWords(256).reduce((text, word) => text + word.toString(16).padStart(8, '0'), '');
  const id = digits.slice(0, ID_LENGTH);
  digits = digits.slice(ID_LENGTH);
  return id;
}

function randomWords(count: number): Uint32Array {
  const words = new Uint32Array(count);
  try {
    // The global loads on first use, so importing errhub does not pay for it.
    return crypto.getRandomValues(words);
  } catch {
    // Workers refuse it outside a request.
    return words.map(() => Math.random() * 2 ** 32);
  }
}
