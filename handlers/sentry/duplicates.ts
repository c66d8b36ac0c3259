// Keeps the program's client from sending its own, unredacted copy of an error that errhub reports.
import type { Event, EventHint } from '@sentry/node';
import { type Backend, flush, noopHandler } from 'errhub';
import { HANDOVER_MS, ReportedErrors, untilSent } from '../vendors/duplicates.js';
import { type Client, destinationOf, type Sdk } from './client.js';
import { MECHANISM } from './event.js';
import { rateLimitOf } from './rate-limit.js';

/** What errhub has reported to one Sentry project. */
class Project {
  readonly errors = new ReportedErrors();
  backend: Backend | undefined;
  #isWaiting = false;

  /**
   * A program that flushes the SDK and ends must not lose both events, so a dropped copy waits for ours.
   * One is enough for that, and more would fill the SDK's queue.
   */
  async holdFlush(): Promise<void> {
    if (this.#isWaiting || !this.backend) return;
    this.#isWaiting = true;
    await untilSent(this.backend);
    this.#isWaiting = false;
  }
}

const projects = new Map<string, Project>();
/** An event processor cannot be removed, so each client or global scope gets one, whatever the number of handlers. */
const filtered = new WeakSet<object>();
const followed = new WeakSet<Client>();

function projectOf(client: Client): Project {
  const destination = destinationOf(client);
  const project = projects.get(destination) ?? new Project();
  projects.set(destination, project);
  return project;
}

/** Notes that `backend` reports the error to where `client` sends. */
export function claim(error: Error, client: Client, backend: Backend): void {
  const project = projectOf(client);
  project.errors.add(error);
  project.backend = backend;
}

/** Filters the events of `client`, or else of whichever client is current, even one that is made later. */
export function dropDuplicates(sdk: Sdk, client?: Client): void {
  const target = client ?? sdk.getGlobalScope();
  follow(client ?? sdk.getClient<Client>());
  if (filtered.has(target)) return;
  filtered.add(target);
  target.addEventProcessor((event, hint) => {
    const sender = client ?? sdk.getClient<Client>();
    const isTheirError = event.exception?.values?.every(({ mechanism }) => mechanism?.type !== MECHANISM);
    if (!sender || !isTheirError) return event;
    follow(sender);
    return unlessCopy(projectOf(sender), event, hint);
  });
}

function follow(client: Client | undefined): void {
  if (!client || followed.has(client)) return;
  followed.add(client);
  // The answers to its events may bring a limit that holds for ours too.
  rateLimitOf(client);
  // An error handler may flush the SDK before it answers. Any flush of errhub's has the middleware decide at once.
  client.on('flush', () => void flush(noopHandler));
}

async function unlessCopy(project: Project, event: Event, hint: EventHint): Promise<Event | null> {
  if (!(await project.errors.willHave(hint.originalException, handoverMs(event, hint)))) return event;
  await project.holdFlush();
  return null;
}

/** Sentry 8 to 10 capture some frameworks' errors as handled. Outside a request no timer runs: a page may be closing. */
function handoverMs({ request }: Event, { mechanism }: EventHint): number {
  if (mechanism?.handled === false) return HANDOVER_MS;
  return request?.method ? 1 : 0;
}
