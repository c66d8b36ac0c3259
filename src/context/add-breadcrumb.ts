import { detached } from '../base/memo.js';
import { copyData } from '../data/copy.js';
import { type JsonObject, type Limits, Snapshot } from '../data/snapshot.js';
import { messageOf, nameOf, ownMessageOf } from '../errors/describe.js';
import { mixesRequests } from '../platform/async-context.js';
import { beginForProcess, cleanText } from '../redact/lines.js';
import { inPasses, NO_REDACTION, type Place, type Redaction } from '../redact/redaction.js';
import { noteBreadcrumb } from './breadcrumbs.js';
import { currentScope } from './scope.js';

/** Many are kept and few are reported, so each is small. */
const LIMITS: Limits = { links: 1, items: 32, depth: 5, stringLength: 1024, bytes: 5000 };
/** Of those that are hidden in a breadcrumb when it is noted, this many are kept for a report to find their copies. */
const MAX_SECRETS = 32;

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
    const secrets: string[] = [];
    const words = keptText(ownMessageOf(message), secrets);
    noteBreadcrumb(scope, { message: words, data: keptData(data, secrets), secrets });
  } catch {
    // The stack is at its limit.
  }
}

/** A text that must be cut is redacted now: half a secret could not be recognised later. */
export function keptText(text: string, secrets: string[]): string {
  const limit = LIMITS.stringLength;
  return text.length <= limit ? detached(text) : redactedText(text, limit, secrets);
}

export function redactedText(text: string, limit: number, secrets: string[]): string {
  return detached(redactNow(secrets, (redaction) => cleanText(text, limit, redaction)));
}

/**
 * The data as it is now, to be redacted if it is ever reported. If the copy leaves something out, it is redacted at
 * once: what is left out may be all that shows a value to be secret.
 */
function keptData(data: unknown, secrets: string[]): JsonObject | undefined {
  const plain = new PlainSnapshot(LIMITS, NO_REDACTION, describeError);
  const copy = copyData(data, plain);
  if (plain.isWhole) return copy;
  const redacted = redactNow(secrets, (redaction) =>
    copyData(data, new Snapshot(LIMITS, redaction, describeError)),
  );
  // Its strings may be slices, which would keep their whole sources in memory.
  return redacted && JSON.parse(JSON.stringify(redacted));
}

/** Redacts a part of a breadcrumb, and adds what it has hidden to `secrets`. */
function redactNow<T>(secrets: string[], copy: (redaction: Redaction) => T): T {
  const redaction = beginForProcess();
  const result = inPasses(redaction, copy);
  for (const secret of redaction.secrets().slice(0, MAX_SECRETS)) {
    secrets.push(detached(secret.slice(0, LIMITS.stringLength)));
  }
  return result;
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
