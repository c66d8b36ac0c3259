// Sends reports from the browser to the relay, which is errhub's endpoint on the application's server. The
// user can close the tab at any moment, so each report is sent immediately, in a `keepalive` request that
// continues after the tab has closed.

import { backoffMs, isRetryable, Pause, parseRetryAfter } from '../delivery/retry.js';
import { countReports, RateLimitedWarnings } from '../diagnostics/warnings.js';
import { byteLength } from '../internal/engine.js';
import { type Timer, unrefTimeout } from '../internal/event-loop.js';
import { PendingWork } from '../internal/pending-work.js';
import { window } from '../internal/window.js';
import type { SavedReports } from './saved-reports.js';

/**
 * The size limit for one posted report, and for all `keepalive` requests in flight. Browsers allow 64 KiB of
 * `keepalive` request bodies at a time, so this value stays a little below that.
 */
export const MAX_POST_BYTES: number = 60 * 1024;
/**
 * The response header with which errhub's server endpoint confirms a report. A 200 status is not enough,
 * because a login page or a catch-all route can return that too.
 */
export const ACKNOWLEDGEMENT = 'errhub-relay';
const MAX_WAITING = 100;
const SEND_TIMEOUT_MS = 30_000;

/**
 * The `fetch` options objects of the requests that send errhub's reports. `recordPage` checks this set, so
 * that it does not record those requests as breadcrumbs.
 */
export const ownRequests: WeakSet<object> = new WeakSet();

export type Credentials = 'include' | 'omit' | 'same-origin';

interface Failure {
  message: string;
  retry: boolean;
  retryAfterMs?: number | undefined;
}

/** Queues serialized reports in memory, posts them to the server, and retries failures with backoff. */
export class RelayClient {
  readonly pending = new PendingWork();
  readonly #url: string;
  readonly #credentials: Credentials | undefined;
  readonly #saved: SavedReports | undefined;
  readonly #waiting: string[] = [];
  readonly #warnings = new RateLimitedWarnings();
  readonly #pause = new Pause();
  #bytesInFlight = 0;
  /**
   * The number of consecutive failures. While it is above zero, only one report is sent at a time, to test
   * whether the server is reachable again.
   */
  #failures = 0;
  #retry: Timer | undefined;

  constructor(url: string, credentials?: Credentials, saved?: SavedReports) {
    this.#url = url;
    this.#credentials = credentials;
    this.#saved = saved;
  }

  add(json: string): void {
    if (this.pending.pending >= MAX_WAITING) {
      this.#recordLoss('dropped: the queue is full');
      return;
    }
    this.pending.add();
    this.#saved?.add(json);
    this.#waiting.push(json);
    this.#send();
  }

  /**
   * Sends the queued reports immediately, without waiting for the retry timer. This is called on `flush`,
   * when the browser comes back online, and when the tab is hidden or closed.
   */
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
    const failure = await this.#request(body).catch(
      (cause): Failure => ({ message: String(cause), retry: true }),
    );
    this.#bytesInFlight -= bytes;
    if (failure?.retry) this.#postpone(body, failure);
    else {
      this.#failures = 0;
      if (failure) this.#recordLoss(`failed: ${failure.message}`);
      this.#saved?.delete(body);
      this.pending.remove();
    }
    this.#send();
  }

  async #request(body: string): Promise<Failure | undefined> {
    const options = {
      method: 'POST',
      // The server compares `sentAt` with its own clock, to correct the report's time if the visitor's clock
      // is wrong.
      body: `${body.slice(0, -1)},"sentAt":${Date.now()}}`,
      credentials: this.#credentials,
      // `text/plain` avoids a CORS preflight request, which a tab that is closing could not wait for.
      headers: { 'content-type': 'text/plain' },
      // Browsers reject `keepalive` requests beyond a quota of 64 KiB, so a report that does not fit is sent
      // as a normal request. Retries are normal requests too, because the failure may mean that other code
      // has used up the quota.
      keepalive: this.#failures === 0 && this.#bytesInFlight <= MAX_POST_BYTES,
      signal: AbortSignal.timeout?.(SEND_TIMEOUT_MS),
    };
    ownRequests.add(options);
    const response = await window.fetch(this.#url, options);
    // The browser frees this request's share of the `keepalive` quota only after the response body is read.
    // Reading fails if the application's own wrapper around `fetch` has already read the body.
    await response.text().catch(() => {});
    const { ok, status, headers } = response;
    if (headers.has(ACKNOWLEDGEMENT)) return undefined;
    return {
      message: `HTTP ${status}${ok ? ', but not from the relay. Check for a login redirect or a fallback route' : ''}`,
      // A login guard answers 401 or 403 until the user has logged in again.
      retry: ok || status === 401 || status === 403 || isRetryable(status),
      retryAfterMs: parseRetryAfter(headers.get('retry-after') ?? ''),
    };
  }

  /** Puts a report back at the front of the queue after a failed request, and schedules a retry. */
  #postpone(body: string, { message, retryAfterMs = 0 }: Failure): void {
    this.#waiting.unshift(body);
    this.#pause.extend(retryAfterMs);
    if (this.#retry) return;
    // Warn only at the second failure in a row, because one may be a brief outage. A 2xx response that
    // errhub's endpoint did not send, such as a login page, is a setup mistake, so warn about that at once.
    if (this.#failures++ === (message.startsWith('HTTP 2') ? 0 : 1) && window.navigator?.onLine !== false)
      this.#warn(`postponed: ${message}`);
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
