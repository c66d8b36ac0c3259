// What it takes to work beside the program's own use of its client.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Client, Event, OnErrorCallback } from '@bugsnag/js';
import type { Backend } from 'errhub';
import { RecentCrashes } from '../vendors/crashes.js';
import { intercepting } from '../vendors/sdk.js';

/** What the SDK's types leave out. */
export interface FullClient extends Client {
  addOnError(callback: OnErrorCallback, front?: boolean): void;
  _config: { apiKey: string; endpoints: { notify: string } };
  _metadata: object;
  _breadcrumbs: unknown[];
  /** Holds the clone that a framework plugin makes for each request. */
  _clientContext?: { getStore(): FullClient | undefined };
  /** Only on the `Bugsnag` object, which passes its calls on to this one. */
  _client?: FullClient | null;
}

const knownAtHandle = new AsyncLocalStorage<object>();

/** Each report keeps the client's state as it was when it was handled, and a crash is not reported twice. */
export function besideTheProgram(backend: Backend, client: FullClient): Backend {
  const crashes = new RecentCrashes();
  client.addOnError((event) => {
    const isEcho = event.unhandled && !event.getMetadata('errhub') && crashes.has(event.originalError);
    // It is held, not dropped: once the SDK's hook is done with its event, it ends the process in mid-flush.
    return isEcho ? new Promise<never>(() => {}) : undefined;
  }, true);

  return intercepting(backend, (proceed, error, context) => {
    crashes.note(error, context);
    const active = client._clientContext?.getStore() ?? client;
    const state = {
      _user: active.getUser(),
      _metadata: { ...active._metadata },
      context: active.getContext(),
      breadcrumbs: [...active._breadcrumbs],
    };
    knownAtHandle.run(state, proceed);
  });
}

/** Call it in `send`. It gives the callback that puts that state into the event. */
export function stateAtHandle(): (event: Event) => void {
  const state = knownAtHandle.getStore() as { _metadata: object } | undefined;
  return (event) => void Object.assign(event, state && { ...state, _metadata: { ...state._metadata } });
}
