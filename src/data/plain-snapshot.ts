import { detachString } from '../internal/memoize.js';
import { NO_REDACTION, type TextKind } from '../redact/redaction.js';
import { type ErrorCopier, type Limits, Snapshot } from './snapshot.js';

/**
 * Holds the state for copying values within size limits, without redacting secrets. After a copy,
 * `isComplete` is false if anything was truncated or omitted.
 */
export class PlainSnapshot extends Snapshot {
  constructor(limits: Limits, copyError: ErrorCopier) {
    super(limits, NO_REDACTION, copyError);
  }

  override text(text: string, _kind?: TextKind, _key?: string, limit = this.maxStringLength): string {
    if (text.length > limit) this.isComplete = false;
    return this.countBytes(detachString(text.slice(0, limit)));
  }
}
