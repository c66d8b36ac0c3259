/**
 * Computes a fast, stable hash of a string (64-bit FNV-1a over its UTF-16 code units). The hash is not
 * cryptographic, so do not use it to protect secrets.
 *
 * @param text - The string to hash.
 * @returns 16 lowercase hex digits.
 *
 * @example
 * // Shorten a long value to 40 characters, and keep different values distinct.
 * const id = text.length > 40 ? text.slice(0, 24) + hash(text) : text;
 */
export function hash(text: string): string {
  // The 64-bit hash is stored as two 32-bit integers, because BigInt is about 50 times slower.
  let high = 0xcbf29ce4 | 0;
  let low = 0x84222325 | 0;
  for (let index = 0; index < text.length; index++) {
    low ^= text.charCodeAt(index);
    // Multiply the hash by the 64-bit FNV prime, which is 2 ** 40 + 0x1b3.
    const carry = ((low >>> 16) * 0x1b3 + (((low & 0xffff) * 0x1b3) >>> 16)) >>> 16;
    high = (Math.imul(high, 0x1b3) + (low << 8) + carry) | 0;
    low = Math.imul(low, 0x1b3);
  }
  return hex(high) + hex(low);
}

const HEX_BYTES = /* @__PURE__ */ Array.from({ length: 256 }, (_, byte) =>
  (byte + 256).toString(16).slice(1),
);

/** Formats a 32-bit integer as 8 hex digits. It uses a lookup table, because `toString(16)` is slow. */
function hex(value: number): string {
  return `${HEX_BYTES[value >>> 24]}${HEX_BYTES[(value >>> 16) & 255]}${HEX_BYTES[(value >>> 8) & 255]}${HEX_BYTES[value & 255]}`;
}
