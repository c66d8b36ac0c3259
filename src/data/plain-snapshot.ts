import { detached } from '../internal/memoize.js';
import { NO_REDACTION, type Place } from '../redact/redaction.js';
import { type ErrorCopier, type Limits, Snapshot } from './snapshot.js';

/** Copies values without redacting them. `isWhole` is false afterwards if anything had to be truncated. */
export class PlainSnapshot extends Snapshot {
  constructor(limits: Limits, copyError: ErrorCopier) {
    super(limits, NO_REDACTION, copyError);
  }

  override text(text: string, _place?: Place, _key?: string, limit = this.room): string {
    if (text.length > limit) this.isWhole = false;
    return this.charge(detached(text.slice(0, limit)));
  }
}
