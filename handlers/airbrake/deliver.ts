// Posting a notice, and Airbrake's two ways of saying "too many".
import { subscribe } from 'node:diagnostics_channel';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { DeliveryError } from 'errhub';
import { assertAccepted, type ObservedResponse } from '../vendors/observe-response.js';
import { post, type Target } from '../vendors/post.js';
import { type Notice, withoutArguments } from './notice.js';

/** The account has sent too much in the last minute. */
const ACCOUNT_LIMITED = 420;
const WAIT_HEADER = 'x-ratelimit-delay';
const MINUTE_MS = 60_000;

/** Posts a notice that the SDK has completed. */
export async function deliver(target: Target, notice: Notice): Promise<void> {
  checkResponse(await post(target, JSON.stringify(withoutArguments(notice))), undefined);
}

/** Throws unless Airbrake accepted the notice. */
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

/** When the limit on each host ends, by `performance.now()`. The SDKs keep this where it cannot be read. */
let limits: Map<unknown, number> | undefined;

/** Watches the answers to all notices of this process. Gives a function that tells how long `url` is limited for. */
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
