import { copyData } from '../data/copy.js';
import { PlainSnapshot } from '../data/plain-snapshot.js';
import { type JsonObject, type Limits, Snapshot } from '../data/snapshot.js';
import { chainOf } from '../errors/chain.js';
import { toList } from '../errors/context.js';
import { messageOf, nameOf, ownMessageOf } from '../errors/describe.js';
import { mixesRequests } from '../internal/async-context.js';
import { detachString } from '../internal/memoize.js';
import { withRedaction } from '../redact/redaction.js';
import { beginGlobalRedaction, redactText } from '../redact/standalone-text.js';
import { storeBreadcrumb } from './breadcrumbs.js';
import { contextOf } from './occurrence.js';
import { currentScope, type Scope } from './scope.js';

/** Many are kept and few are reported, so each is small. */
const LIMITS: Limits = { links: 1, items: 32, depth: 5, stringLength: 1024, bytes: 5000 };
const MAX_CAUSES = 10;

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
    storeBreadcrumb(scope, {
      message: storedText(ownMessageOf(message), scope),
      data: storedData(data, scope),
    });
  } catch {
    // The stack is at its limit.
  }
}

// A breadcrumb is normally redacted when it is reported. One that must be truncated is redacted at once, because the
// part that is cut off may be all that shows a value to be secret.

/** Returns the copy of a text that a breadcrumb stores. */
export function storedText(text: string, scope: Scope | undefined, limit = LIMITS.stringLength): string {
  if (text.length <= limit) return detachString(text);
  return detachString(
    withRedaction(beginGlobalRedaction(redactOf(scope)), (redaction) => redactText(text, limit, redaction)),
  );
}

function storedData(data: unknown, scope: Scope | undefined): JsonObject | undefined {
  const plain = new PlainSnapshot(LIMITS, markIncomplete);
  const copy = copyData(data, plain);
  if (plain.isComplete) return copy;
  const redacted = withRedaction(beginGlobalRedaction(redactOf(scope)), (redaction) =>
    copyData(data, new Snapshot(LIMITS, redaction, describeError)),
  );
  // Its strings may be slices, which would keep their whole sources in memory.
  return redacted && JSON.parse(JSON.stringify(redacted));
}

/** All the `$redact` of a scope and its ancestors. `flatten` would also work out a request's route and trace. */
function redactOf(scope: Scope | undefined): unknown[] | undefined {
  const outer = scope && redactOf(scope.parent);
  return scope?.context.$redact ? [...(outer ?? []), ...toList(scope.context.$redact)] : outer;
}

/** An error always loses something. */
function markIncomplete(_: Error, snapshot: Snapshot): string {
  snapshot.isComplete = false;
  return '';
}

/** Its name and message, without what the rest of it and its causes show to be secret. */
function describeError(error: Error, snapshot: Snapshot): string {
  const { redaction, maxStringLength } = snapshot;
  redaction.addConfig(contextOf(error).$redact);
  for (const entry of chainOf(error).entries.slice(0, MAX_CAUSES)) {
    redaction.learnSecrets(entry);
    snapshot.findSecrets(ownMessageOf(entry), maxStringLength);
  }
  return snapshot.text(`${nameOf(error)}: ${messageOf(error)}`);
}
