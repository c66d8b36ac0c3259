// Posts a page's reports. A page may be gone at any moment, so each leaves at once, in a request that outlives it.

import { backoffMs, DeliveryError, Pause } from '../delivery/retry.js';
import { countReports, RateLimitedWarnings } from '../diagnostics/warnings.js';
import { PendingWork } from '../internal/backlog.js';
import { byteLength } from '../internal/engine.js';
import { type Timer, unrefTimeout } from '../internal/event-loop.js';
import { window } from '../internal/window.js';

/** Browsers allow a page 64 KiB of such requests at a time. */
export const MAX_POST_BYTES: number = 60 * 1024;
const MAX_WAITING = 100;
const SEND_TIMEOUT_MS = 30_000;

/** The `fetch` options of the poster's own requests, by which `recordPage` leaves them out. */
export const ownRequests: WeakSet<object> = new WeakSet();

export class RelayClient {
  readonly pending = new PendingWork();
  readonly #url: string;
  readonly #waiting: string[] = [];
  readonly #warnings = new RateLimitedWarnings();
  readonly #pause = new Pause();
  #bytesInFlight = 0;
  /** Failures in a row. While there are any, one report at a time finds out whether the relay is back. */
  #failures = 0;
  #retry: Timer | undefined;

  constructor(url: string) {
    this.#url = url;
  }

  add(json: string): void {
    if (this.pending.pending >= MAX_WAITING) {
      this.#recordLoss('dropped: the queue is full');
      return;
    }
    this.pending.add();
    this.#waiting.push(json);
    this.#send();
  }

  /** Tries again without the rest of its wait, as the network is back or the page is about to go. */
  sendNow(): void {
    clearTimeout(this.#retry);
    this.#retry = undefined;
    this.#failures = 0;
    this.#send();
  }

  #send(): void {
    for (let body = this.#waiting[0]; body && !this.#retry; body = this.#waiting[0]) {
      if (this.#failures > 0 && this.#bytesInFlight > 0) return;
      void this.#post(this.#waiting.shift() as string);
    }
  }

  async #post(body: string): Promise<void> {
    const bytes = byteLength(body);
    this.#bytesInFlight += bytes;
    const failure = await this.#request(body).catch((cause) => new DeliveryError(String(cause)));
    this.#bytesInFlight -= bytes;
    if (failure?.retry) this.#postpone(body, failure);
    else {
      this.#failures = 0;
      if (failure) this.#recordLoss(`failed: ${failure.message}`);
      this.pending.remove();
    }
    this.#send();
  }

  async #request(body: string): Promise<DeliveryError | undefined> {
    const options = {
      method: 'POST',
      body,
      // As plain text it needs no preflight, which a page that is leaving could not wait for.
      headers: { 'content-type': 'text/plain' },
      // Past the allowance it takes its chance as a plain request. So does a retry, as other code may have used that up.
      keepalive: this.#failures === 0 && this.#bytesInFlight <= MAX_POST_BYTES,
      signal: AbortSignal.timeout?.(SEND_TIMEOUT_MS),
    };
    ownRequests.add(options);
    const response = await window.fetch(this.#url, options);
    // The allowance is given back only once the answer has been read.
    await response.text();
    return response.ok
      ? undefined
      : DeliveryError.fromStatus(response.status, response.headers.get('retry-after'));
  }

  #postpone(body: string, { message, retryAfterMs = 0 }: DeliveryError): void {
    this.#waiting.unshift(body);
    this.#pause.extend(retryAfterMs);
    if (this.#retry) return;
    if (this.#failures++ === 1 && window.navigator?.onLine !== false) this.#warn(`put off: ${message}`);
    const retry = (): void => {
      this.#retry = undefined;
      this.#send();
    };
    this.#retry = unrefTimeout(retry, Math.max(backoffMs(this.#failures), this.#pause.leftMs));
  }

  #recordLoss(outcome: string): void {
    this.pending.recordLoss();
    this.#warn(outcome);
  }

  #warn(outcome: string): void {
    this.#warnings.warn(outcome, (count) => `relayHandler: ${countReports(count)} ${outcome}`);
  }
}
