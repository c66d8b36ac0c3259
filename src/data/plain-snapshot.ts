import { detachString } from '../internal/memoize.js';
import { NO_REDACTION, type TextKind } from '../redact/redaction.js';
import { type ErrorCopier, type Limits, Snapshot } from './snapshot.js';

/** Copies values without redacting them. `isWhole` is false afterwards if anything had to be truncated. */
export class PlainSnapshot extends Snapshot {
  constructor(limits: Limits, copyError: ErrorCopier) {
    super(limits, NO_REDACTION, copyError);
  }

  override text(text: string, _kind?: TextKind, _key?: string, limit = this.maxStringLength): string {
    if (text.length > limit) this.isComplete = false;
    return this.charge(detachString(text.slice(0, limit)));
  }
}
