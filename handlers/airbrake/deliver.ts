// Posts a notice (Airbrake's name for an event), and handles Airbrake's rate limit statuses, 420 and 429.
import { subscribe } from 'node:diagnostics_channel';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { DeliveryError } from 'errhub';
import { assertAccepted, type ObservedResponse } from '../vendors/observe-response.js';
import { post, type Target } from '../vendors/post.js';
import { type Notice, withoutArguments } from './notice.js';

/** The HTTP status that Airbrake returns when the account has sent too many events in the last minute. */
const ACCOUNT_LIMITED = 420;
const WAIT_HEADER = 'x-ratelimit-delay';
const MINUTE_MS = 60_000;

/**
 * Posts an event that the Airbrake SDK has finished building, and throws if the server does not accept it.
 */
export async function deliver(target: Target, notice: Notice): Promise<void> {
  checkResponse(await post(target, JSON.stringify(withoutArguments(notice))), undefined);
}

/**
 * Throws unless Airbrake accepted the event. For status 420 (the account is rate limited), the thrown error
 * says how long to wait before a retry.
 */
export function checkResponse(response: ObservedResponse | undefined, sdkError: unknown): void {
  if (response?.status === ACCOUNT_LIMITED) {
    throw new DeliveryError(`HTTP ${ACCOUNT_LIMITED}`, { retryAfterMs: pauseMs(response) });
  }
  assertAccepted(response, sdkError, WAIT_HEADER);
}

function pauseMs({ status, headers }: ObservedResponse): number {
  const seconds = Number(headers[WAIT_HEADER] ?? headers['retry-after']);
  if (status === ACCOUNT_LIMITED) return seconds * 1000 || MINUTE_MS;
  return status === 429 ? seconds * 1000 || 0 : 0;
}

/**
 * Maps each Airbrake hostname to the time at which its rate limit ends, as a `performance.now()` value.
 * errhub tracks this itself because the SDKs keep the value in a variable that cannot be read from outside.
 */
let limits: Map<unknown, number> | undefined;

/**
 * Starts watching for rate limits in the responses to all Airbrake requests of this process, including those
 * that the application sends itself.
 *
 * @returns A function that returns the milliseconds until the rate limit for `url` ends. The result is zero
 *   or negative if there is no limit.
 */
export function watchLimit(url: string): () => number {
  if (!limits) {
    limits = new Map();
    subscribe('http.client.response.finish', (message) => {
      const { request, response } = message as { request: ClientRequest; response: IncomingMessage };
      const ms = pauseMs({ status: response.statusCode, headers: response.headers });
      if (ms > 0 && request.path.includes('/notices?'))
        limits?.set(request.getHeader('host'), performance.now() + ms);
    });
  }
  const host = URL.canParse(url) && new URL(url).host;
  return () => (limits?.get(host) ?? 0) - performance.now();
}
