import { detached } from '../../base/memo.js';

/** A short text is cheap to scan again, so it has one slot, which the next such text may take. */
const SHORT = 80;
const SLOTS = 2039;
const BUCKETS = 251;
const BUCKET_SIZE = 8;
const MAX_LENGTH = 4096;

/**
 * Texts that were seen before. Keys, class names and frames recur in report after report, and
 * recognising one costs a fraction of scanning it. A `Set` would hash every character, and lose the gain.
 */
export class KnownTexts {
  readonly #short = new Array<string | undefined>(SLOTS);
  readonly #long = new Array<string[] | undefined>(BUCKETS);

  has(text: string): boolean {
    const hash = hashOf(text);
    return text.length < SHORT
      ? this.#short[hash % SLOTS] === text
      : this.#long[hash % BUCKETS]?.includes(text) === true;
  }

  add(text: string): void {
    const hash = hashOf(text);
    if (text.length < SHORT) {
      this.#short[hash % SLOTS] = detached(text);
    } else if (text.length <= MAX_LENGTH) {
      const bucket = this.#long[hash % BUCKETS] ?? [];
      this.#long[hash % BUCKETS] = bucket;
      if (bucket.push(detached(text)) > BUCKET_SIZE) bucket.shift();
    }
  }
}

function hashOf(text: string): number {
  const { length } = text;
  if (length === 0) return 0;
  return (
    length * 6151 + text.charCodeAt(0) * 389 + text.charCodeAt(length >> 1) * 31 + text.charCodeAt(length - 1)
  );
}
