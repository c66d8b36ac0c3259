import { Backlog } from '../base/backlog.js';
import { reports, say } from '../output/announce.js';
import { atExit } from '../platform/exit.js';
import { isRequestBound } from '../platform/node.js';

/** A host that ends a request stops its work without a word. Workers do so thirty seconds after the answer. */
const CUT_OFF_MS = 60_000;

interface Call {
  startedAt: number;
  fail(failure: unknown): void;
}

/** Of all handlers together. */
let unsettled = 0;

/** The calls of one async handler that have not settled. */
export class PendingCalls {
  readonly backlog = new Backlog();
  /** Only where a call can be cut off. Elsewhere, one that never settles must not keep its error alive. */
  readonly #calls = isRequestBound ? new Set<Call>() : undefined;

  track(result: PromiseLike<unknown>, fail: Call['fail']): void {
    const call = { startedAt: performance.now(), fail };
    this.#calls?.add(call);
    this.backlog.add();
    if (unsettled++ === 0) atExit.add(announceUnsettled);
    void Promise.resolve(result)
      .catch(fail)
      .finally(() => this.#settle(call));
  }

  flush(timeoutMs: number): Promise<boolean> {
    for (const call of this.#calls ?? []) {
      if (performance.now() - call.startedAt < CUT_OFF_MS) break;
      call.fail('its request ended before it was done');
      this.#settle(call);
    }
    return this.backlog.flush(timeoutMs);
  }

  #settle(call: Call): void {
    if (this.#calls?.delete(call) === false) return;
    this.backlog.remove();
    if (--unsettled === 0) atExit.delete(announceUnsettled);
  }
}

function announceUnsettled(): void {
  say(`the process ended while a handler was still at work on ${reports(unsettled)}`);
}
