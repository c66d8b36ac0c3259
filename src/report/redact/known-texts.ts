import { detached } from '../../base/memo.js';

const BUCKETS = 251;
const BUCKET_SIZE = 8;
const MAX_LENGTH = 4096;

/**
 * Texts that were seen before. Keys, class names and frames recur in report after report, and
 * recognising one costs a fraction of scanning it. A `Set` would hash every character, and lose the gain.
 */
export class KnownTexts {
  readonly #buckets: (string[] | undefined)[] = [];

  has(text: string): boolean {
    return this.#buckets[bucketOf(text)]?.includes(text) === true;
  }

  add(text: string): void {
    if (text.length > MAX_LENGTH) return;
    const index = bucketOf(text);
    const bucket = this.#buckets[index] ?? [];
    this.#buckets[index] = bucket;
    if (bucket.push(detached(text)) > BUCKET_SIZE) bucket.shift();
  }
}

function bucketOf(text: string): number {
  const { length } = text;
  return length === 0 ? 0 : (length * 61 + text.charCodeAt(0) * 31 + text.charCodeAt(length >> 1)) % BUCKETS;
}
