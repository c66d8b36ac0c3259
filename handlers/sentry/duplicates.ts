// Stops the application's Sentry client from sending its own, unredacted event for an error that errhub also
// reports.
import type { Event, EventHint } from '@sentry/node';
import type { Backend, Context } from 'errhub';
import { settlePendingReports } from 'errhub/backend';
import { DUPLICATE_WAIT_MS, ReportedErrors, untilSent } from '../vendors/duplicates.js';
import { type Client, destinationOf, type Sdk } from './client.js';
import { MECHANISM } from './event.js';
import { rateLimitOf } from './rate-limit.js';

/** How long to wait for an error to pass from Sentry's middleware to errhub's middleware, which runs next. */
const MIDDLEWARE_WAIT_MS = 20;

/**
 * Tracks the errors that errhub has reported to one Sentry project, and drops the SDK's duplicates of them.
 */
class Project {
  readonly #errors = new ReportedErrors();
  #unmatchedRejections = 0;
  #backend: Backend | undefined;
  #isHoldingFlush = false;

  /**
   * Records that errhub is sending this error to Sentry through `backend` (its Sentry handler), so that the
   * SDK's own event for the same error will be dropped.
   */
  recordReported(error: Error, { origin, $unhandled }: Context, backend: Backend): void {
    this.#errors.add(error);
    if ($unhandled && origin === 'unhandledRejection') this.#unmatchedRejections++;
    // For an uncaught error in a Web Worker, Sentry's browser SDK receives only the message, and its
    // `originalException` is `null` or `undefined`. Record those values too, so that the SDK's event is
    // recognized as a duplicate.
    if ($unhandled && origin === 'uncaughtException')
      for (const nullish of [null, undefined]) this.#errors.addValue(nullish);
    this.#backend = backend;
  }

  async dropIfDuplicate(event: Event, hint: EventHint): Promise<Event | null> {
    if (!(await this.#isDuplicate(event, hint))) return event;
    await this.#holdFlush();
    return null;
  }

  async #isDuplicate({ request }: Event, hint: EventHint): Promise<boolean> {
    // An event that the application built by hand has no `originalException`, so it is never a duplicate. The
    // `in` check distinguishes this case from a thrown `undefined`.
    if (!('originalException' in hint)) return false;
    const { originalException, mechanism } = hint;
    // For an unhandled rejection, Sentry 8 passes the promise and not its reason. Reading the reason would
    // mark the rejection as handled. So errhub counts the rejections that it reports, and drops one Sentry
    // event for each. The count is up to date, because errhub's `unhandledRejection` listener has run.
    if (originalException instanceof Promise && this.#unmatchedRejections > 0) {
      this.#unmatchedRejections--;
      return true;
    }
    if (mechanism?.handled === false)
      return this.#errors.willBeReported(originalException, DUPLICATE_WAIT_MS);
    // Inside an HTTP request, wait briefly for errhub's middleware, because Sentry 8 to 10 mark the errors of
    // some frameworks as handled. Outside a request, do not start a timer, because a browser tab may be
    // closing.
    return this.#errors.willBeReported(originalException, request?.method ? MIDDLEWARE_WAIT_MS : 0);
  }

  /**
   * Keeps a duplicate event in the SDK's queue until errhub has sent its own event. Otherwise an application
   * that calls `Sentry.flush()` and then exits would lose both events. Only one duplicate waits at a time,
   * because one is enough to delay the flush and more would fill the queue.
   */
  async #holdFlush(): Promise<void> {
    if (this.#isHoldingFlush || !this.#backend) return;
    this.#isHoldingFlush = true;
    await untilSent(this.#backend);
    this.#isHoldingFlush = false;
  }
}

const projects = new Map<string, Project>();
/**
 * Maps a Sentry client or global scope to the errhub handlers that use it, once errhub has added an event
 * processor to it that drops duplicate events. Sentry cannot remove an event processor, so it is added only
 * once and the handlers share it.
 */
const filtered = new WeakMap<object, Set<WeakRef<Backend>>>();

/**
 * Returns the object that remembers which errors errhub has reported to the Sentry project of `client`, and
 * creates it if needed.
 */
export function projectOf(client: Client): Project {
  const destination = destinationOf(client);
  const project = projects.get(destination) ?? new Project();
  projects.set(destination, project);
  return project;
}

/**
 * Makes the application's Sentry client drop its events for errors that errhub reports. Without `client`, the
 * event processor that drops them goes on Sentry's global scope, so it also applies to clients that are
 * created later.
 */
export function dropDuplicates(backend: Backend, sdk: Sdk, client?: Client): void {
  const target = client ?? sdk.getGlobalScope();
  const backends = filtered.get(target) ?? installFilter(sdk, client);
  filtered.set(target, backends);
  for (const known of backends) if (!known.deref()) backends.delete(known);
  backends.add(new WeakRef(backend));
}

/**
 * Adds a Sentry event processor that drops the SDK's events for errors that errhub also reports. Returns a
 * set for the errhub handlers (backends) that rely on it. The set holds weak references, because the
 * processor is never removed and must not keep those handlers in memory.
 */
function installFilter(sdk: Sdk, client: Client | undefined): Set<WeakRef<Backend>> {
  const backends = new Set<WeakRef<Backend>>();
  const followed = new WeakSet<Client>();

  function follow(sender: Client | undefined): void {
    if (!sender || followed.has(sender)) return;
    followed.add(sender);
    // Start tracking this client's rate limits. A limit that Sentry returns for the application's events
    // applies to errhub's events too.
    rateLimitOf(sender);
    // When the SDK is flushed, make errhub's middleware decide immediately whether to report its pending
    // errors. This avoids a deadlock: an error handler may await `Sentry.flush()` before it responds, while
    // the SDK's event waits for errhub, which normally decides only after the response.
    sender.on('flush', () => {
      for (const known of backends) {
        const backend = known.deref();
        if (backend) settlePendingReports(backend);
      }
    });
  }

  follow(client ?? sdk.getClient<Client>());
  (client ?? sdk.getGlobalScope()).addEventProcessor((event, hint) => {
    const sender = client ?? sdk.getClient<Client>();
    const isSdkError = event.exception?.values?.every(({ mechanism }) => mechanism?.type !== MECHANISM);
    if (!sender || !isSdkError) return event;
    follow(sender);
    return projectOf(sender).dropIfDuplicate(event, hint);
  });
  return backends;
}
