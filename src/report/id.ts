/** A report's id: `given` if it is 32 hex digits or a UUID, and otherwise a new one. */
export function reportId(given?: unknown): string {
  const isValid = typeof given === 'string' && /^[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}$/i.test(given);
  // The global loads on first use, so importing errhub does not pay for node:crypto.
  return (isValid ? given.toLowerCase() : crypto.randomUUID()).replaceAll('-', '');
}
