import { detached } from '../base/memo.js';
import { copyData } from '../data/copy.js';
import { type Limits, Snapshot } from '../data/snapshot.js';
import { messageOf, nameOf, ownMessageOf } from '../errors/describe.js';
import { mixesRequests } from '../platform/async-context.js';
import { cleanLines } from '../redact/lines.js';
import { NO_REDACTION } from '../redact/redaction.js';
import { noteBreadcrumb } from './breadcrumbs.js';
import { currentScope } from './scope.js';

/** Many are kept and few are reported, so each is small. */
const LIMITS: Limits = { links: 1, items: 32, depth: 5, stringLength: 1024, bytes: 5000 };

/**
 * Notes a step that may explain a later error. A report has the last 50 of its scope and that scope's
 * ancestors, or outside all scopes those of the process. It never throws.
 *
 * @example
 * addBreadcrumb('cart priced', { items: cart.length, total });
 */
export function addBreadcrumb(message: string, data?: object): void {
  try {
    const scope = currentScope();
    if (!scope && mixesRequests()) return;
    noteBreadcrumb(scope, { message: keptText(ownMessageOf(message)), data: copyData(data, new Note()) });
  } catch {
    // The stack is at its limit.
  }
}

/** A text that must be cut is redacted now: half a secret could not be recognised later. */
export function keptText(text: string, limit: number = LIMITS.stringLength): string {
  return detached(text.length <= limit ? text : cleanLines([text], limit).join());
}

/** A breadcrumb's data as it is now. Unless it has to be cut, it is redacted only if it is ever reported. */
class Note extends Snapshot {
  constructor() {
    super(LIMITS, NO_REDACTION, (error, note) => note.text(`${nameOf(error)}: ${messageOf(error)}`));
  }

  override text(text: string): string {
    return this.charge(keptText(text, this.room));
  }

  /** A key is kept whole or not at all: cut, it might no longer tell that its value is secret. */
  override key(key: string): string | undefined {
    return key.length <= this.left ? this.charge(key) : undefined;
  }
}
