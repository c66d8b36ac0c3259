// Keeps the program's client from sending its own, unredacted copy of an error that errhub reports.
import type { Event, EventHint } from '@sentry/node';
import type { Backend, Context } from 'errhub';
import { settlePendingReports } from 'errhub/backend';
import { HANDOVER_MS, ReportedErrors, untilSent } from '../vendors/duplicates.js';
import { type Client, destinationOf, type Sdk } from './client.js';
import { MECHANISM } from './event.js';
import { rateLimitOf } from './rate-limit.js';

/** The time for an error to get from the SDK's middleware to errhub's, right behind it. */
const MIDDLEWARE_WAIT_MS = 20;

/** What errhub has reported to one Sentry project. */
class Project {
  readonly #errors = new ReportedErrors();
  #unmatchedRejections = 0;
  #backend: Backend | undefined;
  #isHoldingFlush = false;

  /** Notes that `backend` reports the error. */
  claim(error: Error, { origin, $unhandled }: Context, backend: Backend): void {
    this.#errors.add(error);
    if ($unhandled && origin === 'unhandledRejection') this.#unmatchedRejections++;
    // Of a Web Worker's error, a page's SDK has only the words, and nothing as the original.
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
    // An event that the program has put together is of no thrown value, not even of `undefined`.
    if (!('originalException' in hint)) return false;
    const { originalException, mechanism } = hint;
    // Sentry 8 gives the promise, whose reason cannot be read without handling it. errhub's hook has run before.
    if (originalException instanceof Promise && this.#unmatchedRejections > 0) {
      this.#unmatchedRejections--;
      return true;
    }
    if (mechanism?.handled === false) return this.#errors.willHave(originalException, HANDOVER_MS);
    // Sentry 8 to 10 capture some frameworks' errors as handled. Elsewhere no timer may run: a page may be closing.
    return this.#errors.willHave(originalException, request?.method ? MIDDLEWARE_WAIT_MS : 0);
  }

  /**
   * A program that flushes the SDK and ends must not lose both events, so a dropped copy waits for ours.
   * One is enough for that, and more would fill the SDK's queue.
   */
  async #holdFlush(): Promise<void> {
    if (this.#isHoldingFlush || !this.#backend) return;
    this.#isHoldingFlush = true;
    await untilSent(this.#backend);
    this.#isHoldingFlush = false;
  }
}

const projects = new Map<string, Project>();
/** An event processor cannot be removed, so each client or global scope gets one, whatever the number of handlers. */
const filtered = new WeakMap<object, Set<WeakRef<Backend>>>();

/** The project that `client` sends to. */
export function projectOf(client: Client): Project {
  const destination = destinationOf(client);
  const project = projects.get(destination) ?? new Project();
  projects.set(destination, project);
  return project;
}

/** Filters the events of `client`, or else of whichever client is current, even one that is made later. */
export function dropDuplicates(backend: Backend, sdk: Sdk, client?: Client): void {
  const target = client ?? sdk.getGlobalScope();
  const backends = filtered.get(target) ?? installFilter(sdk, client);
  filtered.set(target, backends);
  for (const known of backends) if (!known.deref()) backends.delete(known);
  backends.add(new WeakRef(backend));
}

/** Returns the set of backends that the filter serves. It holds them weakly, because the filter outlives them. */
function installFilter(sdk: Sdk, client: Client | undefined): Set<WeakRef<Backend>> {
  const backends = new Set<WeakRef<Backend>>();
  const followed = new WeakSet<Client>();

  function follow(sender: Client | undefined): void {
    if (!sender || followed.has(sender)) return;
    followed.add(sender);
    // The answers to its events may bring a limit that holds for ours too.
    rateLimitOf(sender);
    // An error handler may flush the SDK before it answers, and so wait for a copy that waits for the answer.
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
