import { detached } from '../base/memo.js';
import { copyData } from '../data/copy.js';
import type { JsonObject } from '../data/snapshot.js';
import { type Limits, Snapshot } from '../data/snapshot.js';
import { messageOf, nameOf, ownMessageOf } from '../errors/describe.js';
import { mixesRequests } from '../platform/async-context.js';
import { beginForProcess, cleanLines } from '../redact/lines.js';
import type { Place } from '../redact/redaction.js';
import { inPasses, NO_REDACTION } from '../redact/redaction.js';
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
    noteBreadcrumb(scope, { message: keptText(ownMessageOf(message)), data: keptData(data) });
  } catch {
    // The stack is at its limit.
  }
}

/** A text that must be cut is redacted now: half a secret could not be recognised later. */
export function keptText(text: string): string {
  const limit = LIMITS.stringLength;
  return detached(text.length <= limit ? text : cleanLines([text], limit).join());
}

/**
 * The data as it is now, to be redacted if it is ever reported. If the copy leaves something out, it is redacted at
 * once: what is left out may be all that shows a value to be secret.
 */
function keptData(data: unknown): JsonObject | undefined {
  const plain = new PlainSnapshot(LIMITS, NO_REDACTION, describeError);
  const copy = copyData(data, plain);
  if (plain.isWhole) return copy;
  const redacted = inPasses(beginForProcess(), (redaction) =>
    copyData(data, new Snapshot(LIMITS, redaction, describeError)),
  );
  // Its strings may be slices, which would keep their whole sources in memory.
  return redacted && JSON.parse(JSON.stringify(redacted));
}

function describeError(error: Error, snapshot: Snapshot): string {
  snapshot.isWhole = false;
  snapshot.redaction.learn(error);
  return snapshot.text(`${nameOf(error)}: ${messageOf(error)}`);
}

/** Takes texts as they are, and only notes if one would have to be cut. */
class PlainSnapshot extends Snapshot {
  override text(text: string, _place?: Place, _key?: string, limit = this.room): string {
    if (text.length > limit) this.isWhole = false;
    return this.charge(detached(text.slice(0, limit)));
  }
}
