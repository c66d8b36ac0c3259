import { captureAsyncContext } from '../platform/async-context.js';
import { toText } from '../platform/bytes.js';
import { Connections } from '../platform/requests.js';
import type { InMemory } from './job.js';
import type { DeliveryHandlerOptions } from './options.js';

/** Calls a backend's `send` in the async context of each report, and takes charge of the requests that it makes. */
export class Sender<Captured> {
  readonly #send: DeliveryHandlerOptions<Captured>['send'];
  readonly #connections = new Connections();
  /** For a report from the spool, whose own async context is gone. Another report's would be wrong. */
  readonly #neutral = captureAsyncContext();

  constructor(send: DeliveryHandlerOptions<Captured>['send']) {
    this.#send = send;
  }

  /** One attempt, which rejects as soon as `signal` aborts. */
  send(memory: InMemory, signal: AbortSignal): Promise<unknown> {
    const { json, original, captured, spooledBy } = memory;
    const send = async (): Promise<unknown> =>
      this.#send(JSON.parse(toText(json)), {
        signal,
        error: original?.deref(),
        captured: captured as Captured,
        spooledBy,
      });
    return this.inContextOf(memory, () => this.#connections.supervise(signal, send));
  }

  inContextOf<T>(memory: InMemory | undefined, fn: () => T): T {
    return (memory?.origin ?? this.#neutral).runInAsyncScope(fn);
  }

  close(): void {
    this.#connections.close();
  }
}
