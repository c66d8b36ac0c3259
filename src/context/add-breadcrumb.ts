import { copyData } from '../data/copy.js';
import { PlainSnapshot } from '../data/plain-snapshot.js';
import { type JsonObject, type Limits, Snapshot } from '../data/snapshot.js';
import { chainOf } from '../errors/chain.js';
import { toList } from '../errors/context.js';
import { messageOf, nameOf, ownMessageOf } from '../errors/describe.js';
import { lacksRequestIsolation } from '../internal/async-context.js';
import { detachString } from '../internal/memoize.js';
import { withRedaction } from '../redact/redaction.js';
import { beginGlobalRedaction, redactText } from '../redact/standalone-text.js';
import { storeBreadcrumb } from './breadcrumbs.js';
import { contextOf } from './occurrence.js';
import { currentScope, type Scope } from './scope.js';

/** The size limits for one breadcrumb. They are low because many breadcrumbs are stored but few are sent. */
const LIMITS: Limits = { links: 1, items: 32, depth: 5, stringLength: 1024, bytes: 5000 };
const MAX_CAUSES = 10;

/**
 * Records a breadcrumb: an event that may help to explain a later error. Never throws.
 *
 * The breadcrumb belongs to the current scope, which is the current request or `runWithContext` call. A
 * report includes the last 50 breadcrumbs of its scope and the enclosing scopes. A report from outside any
 * scope includes the last 50 that were recorded outside any scope.
 *
 * @param message - A short description of what happened.
 * @param data - Additional details. They are copied immediately, and large values are truncated.
 *
 * @example
 * addBreadcrumb('cart priced', { items: cart.length, total });
 */
export function addBreadcrumb(message: string, data?: object): void {
  try {
    const scope = currentScope();
    if (!scope && lacksRequestIsolation()) return;
    const text = storedText(ownMessageOf(message), scope);
    storeBreadcrumb(scope, { message: text, data: storedData(data, scope) });
  } catch {
    // The call stack overflowed. Drop the breadcrumb, because this function must never throw.
  }
}

// Breadcrumbs are normally redacted when a report is built. A breadcrumb that must be truncated is redacted
// immediately, because truncation may remove the part that identifies a value as a secret.

/** Returns a copy of `text` to store in a breadcrumb. Text over the limit is redacted and truncated. */
export function storedText(text: string, scope: Scope | undefined, limit = LIMITS.stringLength): string {
  if (text.length <= limit) return detachString(text);
  return detachString(
    withRedaction(beginGlobalRedaction(redactOf(scope)), (redaction) => redactText(text, limit, redaction)),
  );
}

/** Returns a copy of `data` to store in a breadcrumb. Data over the limits is redacted and truncated. */
function storedData(data: unknown, scope: Scope | undefined): JsonObject | undefined {
  const plain = new PlainSnapshot(LIMITS, markIncomplete);
  const copy = copyData(data, plain);
  if (plain.isComplete) return copy;
  const redacted = withRedaction(beginGlobalRedaction(redactOf(scope)), (redaction) =>
    copyData(data, new Snapshot(LIMITS, redaction, describeError)),
  );
  // In V8, a substring keeps the whole original string in memory. The JSON round trip creates new strings.
  return redacted && JSON.parse(JSON.stringify(redacted));
}

/**
 * Collects the redaction rules (the `$redact` context key) of a scope, which is a request or a
 * `runWithContext` call, and of its parents. Merging their whole context would be slower, because that also
 * computes the route and the trace ID of the request.
 */
function redactOf(scope: Scope | undefined): unknown[] | undefined {
  const outer = scope && redactOf(scope.parent);
  return scope?.context.$redact ? [...(outer ?? []), ...toList(scope.context.$redact)] : outer;
}

/**
 * Called for each error found while copying breadcrumb data. It marks the copy (`snapshot`) as incomplete, so
 * that the data is copied again and redacted immediately. A breadcrumb keeps only an error's name and
 * message, and later redaction could not see the properties that show which values are secret.
 */
function markIncomplete(_: Error, snapshot: Snapshot): string {
  snapshot.isComplete = false;
  return '';
}

/**
 * Formats an error as "name: message" for a breadcrumb. The properties and causes of the error are scanned
 * for secrets first, so that the same values are redacted in the message.
 */
function describeError(error: Error, snapshot: Snapshot): string {
  const { redaction, maxStringLength } = snapshot;
  redaction.addConfig(contextOf(error).$redact);
  for (const entry of chainOf(error).entries.slice(0, MAX_CAUSES)) {
    redaction.learnSecrets(entry);
    snapshot.findSecrets(ownMessageOf(entry), maxStringLength);
  }
  return snapshot.text(`${nameOf(error)}: ${messageOf(error)}`);
}
