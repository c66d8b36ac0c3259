/**
 * 16 hex digits that stand for a text: 64-bit FNV-1a of its code units. It is no protection for a secret.
 *
 * @example
 * const id = text.length > 40 ? text.slice(0, 24) + hash(text) : text;
 */
export function hash(text: string): string {
  // The two halves of the value, in arithmetic that stays within 32 bits. BigInt would take fifty times as long.
  let high = 0xcbf29ce4 | 0;
  let low = 0x84222325 | 0;
  for (let index = 0; index < text.length; index++) {
    low ^= text.charCodeAt(index);
    // The prime is 2 ** 40 + 0x1b3.
    const carry = ((low >>> 16) * 0x1b3 + (((low & 0xffff) * 0x1b3) >>> 16)) >>> 16;
    high = (Math.imul(high, 0x1b3) + (low << 8) + carry) | 0;
    low = Math.imul(low, 0x1b3);
  }
  // A number this large is slow to print in hex, and its halves are not.
  return hex(high >>> 16) + hex(high & 0xffff) + hex(low >>> 16) + hex(low & 0xffff);
}

function hex(value: number): string {
  return (value + 0x10000).toString(16).slice(1);
}
