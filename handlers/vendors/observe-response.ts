// What really happened to an SDK's request. Their callbacks hide the status, or call a 503 a success.
import type { ClientRequest, IncomingHttpHeaders } from 'node:http';
import { DeliveryError } from 'errhub';
import { onRequest } from 'errhub/backend';

export interface ObservedResponse {
  status?: number | undefined;
  headers: IncomingHttpHeaders;
  error?: Error;
  /** The start of the body of a 400. */
  errorBody?: string;
}

const MAX_ERROR_BODY_LENGTH = 1000;

/**
 * Call it in `send`, before the SDK. The function that it returns gives the answer to the last POST that
 * `isReport` accepts, once its socket is free for the next send, or `undefined` if there was none.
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
 * Throws unless the service accepted the report. `waitHeader` is the vendor's own name for `Retry-After`
 * on a 429. The SDK's error is only used if nothing was seen on the wire, as it may quote a key.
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
