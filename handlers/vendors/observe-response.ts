// Reads the real HTTP response to a request that a vendor's SDK sends. The SDKs' own callbacks are not
// enough: they omit the status code, or treat a 503 response as a success.
import type { ClientRequest, IncomingHttpHeaders } from 'node:http';
import { DeliveryError } from 'errhub';
import { onRequest } from 'errhub/backend';

export interface ObservedResponse {
  status?: number | undefined;
  headers: IncomingHttpHeaders;
  error?: Error;
  /** The beginning of the response body. It is recorded only when the status is 400. */
  errorBody?: string;
}

const MAX_ERROR_BODY_LENGTH = 1000;

/**
 * Starts watching the HTTP POST requests that an SDK makes. Call this inside the `send` function that
 * delivers one report, before calling the SDK.
 *
 * @param isReport - Selects the requests that carry a report.
 * @returns A function that returns a promise of the response to the last selected request, or `undefined` if
 *   there was no such request. The promise resolves when the request has closed, so that the next send can
 *   reuse the socket.
 */
export function observeResponse(
  isReport: (request: ClientRequest) => boolean,
): () => Promise<ObservedResponse> | undefined {
  let last: Promise<ObservedResponse> | undefined;
  onRequest((request) => {
    if (request.method !== 'POST' || !isReport(request)) return;
    const observed: ObservedResponse = { headers: {} };
    request.on('response', (response) => {
      Object.assign(observed, { status: response.statusCode, headers: response.headers });
      if (observed.status !== 400) return;
      response.on('data', (chunk) => {
        observed.errorBody = `${observed.errorBody ?? ''}${chunk}`.slice(0, MAX_ERROR_BODY_LENGTH);
      });
    });
    request.on('error', (error) => Object.assign(observed, { error }));
    last = new Promise((resolve) => request.once('close', () => resolve(observed)));
  });
  return () => last;
}

/**
 * Throws unless the vendor's server accepted the report.
 *
 * @param observed - The HTTP response or network error, if a request was seen.
 * @param sdkError - The error that the SDK returned. It is thrown only if no status and no network error were
 *   seen, because its message may contain an API key.
 * @param waitHeader - The header that this vendor uses in place of `Retry-After` in a 429 response.
 */
export function assertAccepted(
  observed: ObservedResponse | undefined,
  sdkError: unknown,
  waitHeader = 'retry-after',
): void {
  if (observed?.status === undefined) {
    const failure = observed?.error ?? sdkError;
    if (failure) throw failure;
    return;
  }
  const { status, headers } = observed;
  if (status >= 200 && status < 300) return;
  const wait = (status === 429 ? headers[waitHeader] : undefined) ?? headers['retry-after'];
  throw DeliveryError.fromStatus(status, wait?.toString());
}
