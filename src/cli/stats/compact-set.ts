const MAX_LENGTH = 2 ** 24;

/**
 * A set of strings that stores only a 64-bit hash of each string, in a typed array outside the JavaScript
 * heap. The CLI uses it to detect duplicate reports, because millions of ids would not fit in a `Set`.
 */
export class CompactSet {
  /**
   * True once the set has reached its limit of about five million strings, or 64 MiB. It then stores no more.
   */
  isFull = false;
  /**
   * A hash table with linear probing. Each slot is two array elements: the two 32-bit halves of a hash. A
   * first half of 0 marks an empty slot, so a stored first half is never 0.
   */
  #halves = new Int32Array(2 ** 12);
  #size = 0;

  /** Adds a string to the set. Returns `true` if the string was not in the set before. */
  add(text: string): boolean {
    let first = 0x811c9dc5 | 0;
    let second = text.length;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      first = Math.imul(first ^ code, 0x01000193);
      second = Math.imul(second ^ code, 0x5bd1e995);
      second ^= second >>> 15;
    }
    if (!this.#insert(first || 1, second)) return false;
    if (++this.#size * 3 <= this.#halves.length) return true;
    if (this.#halves.length < MAX_LENGTH) this.#grow();
    else this.isFull = true;
    return true;
  }

  #insert(first: number, second: number): boolean {
    const halves = this.#halves;
    const mask = halves.length - 2;
    let index = second & mask;
    for (; halves[index] !== 0; index = (index + 2) & mask) {
      if (halves[index] === first && halves[index + 1] === second) return false;
    }
    if (this.isFull) return true;
    halves[index] = first;
    halves[index + 1] = second;
    return true;
  }

  #grow(): void {
    const old = this.#halves;
    this.#halves = new Int32Array(old.length * 2);
    for (let index = 0; index < old.length; index += 2) {
      if (old[index] !== 0) this.#insert(old[index] as number, old[index + 1] as number);
    }
  }
}
