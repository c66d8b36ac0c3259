// What the middleware for Node's servers shares: a request's scope, and the wait for its answer.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { runInScope, type Scope } from '../context/scope.js';
import { chainOf } from '../errors/chain.js';
import { messageOf } from '../errors/describe.js';
import { idOf } from '../hub/duplicates.js';
import { deferReport } from '../hub/pending-reports.js';
import { safeGet } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { CLIENT_CLOSED, type Reporter, statusOf } from './reporter.js';
import {
  createRequestScope,
  type RequestScope,
  releaseRequest,
  SCOPE,
  setRoute,
  type WithScope,
} from './request-scope.js';

/** Where the middleware of a loaded copy of 0.1.0 keeps its scopes. */
const legacyScopes = shared('requestScopes', () => new WeakMap<object, RequestScope>());

/** The scope of a request, which is made on first use. */
export function scopeOf(
  request: WithScope<IncomingMessage & { originalUrl?: string }>,
  response: EventEmitter,
): RequestScope {
  const existing = request[SCOPE] ?? legacyScopes().get(request);
  if (existing) return existing;
  const scope = createRequestScope(request);
  request[SCOPE] = scope;
  emitIn(scope, request);
  emitIn(scope, response, () => {
    const { method, url, originalUrl = url, headers } = request;
    releaseRequest(scope, request, { method, url: originalUrl, headers });
  });
  return scope;
}

/** These events come from the socket, in its async context. A body parser would lose the scope by them. */
function emitIn(scope: Scope, emitter: EventEmitter, afterClose?: () => void): void {
  const { emit } = emitter;
  // Written straight into the property, V8 would allocate this in its old generation, and keep the request alive.
  const emitInScope: EventEmitter['emit'] = (...args) => {
    const hadListeners = runInScope(scope, () => emit.apply(emitter, args));
    if (args[0] === 'close') afterClose?.();
    return hadListeners;
  };
  emitter.emit = emitInScope;
}

/** An `onRequest` hook that runs the rest of the request in its scope. */
export function enterRequest(
  request: { raw: IncomingMessage; routeOptions: { url?: string | undefined } },
  reply: { raw: ServerResponse },
  done: () => void,
): void {
  const scope = scopeOf(request.raw, reply.raw);
  setRoute(scope, () => request.routeOptions.url);
  runInScope(scope, done);
}

/** Reports an error once the answer is known, which later error handlers may yet decide. */
export function reportAfterResponse(
  report: Reporter,
  thrown: unknown,
  request: IncomingMessage,
  response: ServerResponse,
): void {
  const scope = scopeOf(request, response);
  if (isClientDisconnect(thrown, request, response)) {
    report(scope, thrown, CLIENT_CLOSED);
    return;
  }
  // If the answer has begun or the client has left, no status will tell of the error.
  if (response.headersSent || response.destroyed) {
    report(scope, thrown, statusOf(thrown));
    return;
  }
  scope.raised ??= [];
  const { raised } = scope;
  raised.push(idOf(thrown));

  // Koa starts each response as a 404, which decides nothing.
  const { statusCode: before } = response;
  function finalStatus(): number {
    const isDecided = response.headersSent || (response.statusCode >= 400 && response.statusCode !== before);
    if (!isDecided) return statusOf(thrown);
    // A 404 is not to blame for the 500 of an error handler that failed on it.
    const isReplaced = raised.at(-1) !== idOf(thrown) && statusOf(thrown) < 500;
    return isReplaced ? Math.min(statusOf(thrown), response.statusCode) : response.statusCode;
  }

  const settle = deferReport(report.handler, thrown, () => report(scope, thrown, finalStatus()));
  response.on('finish', onEnd).on('close', onEnd);
  function onEnd(): void {
    response.off('finish', onEnd).off('close', onEnd);
    settle();
  }
}

/** Body parsers agree on no code for an upload that was cut off. */
const ABORTED_UPLOAD = /aborted|premature|unexpected end/i;

export function isClientDisconnect(
  thrown: unknown,
  request: IncomingMessage,
  response: ServerResponse,
): boolean {
  // `pipeline` takes the socket away from a request that it destroys.
  const socket = request.socket ?? response.socket;
  // A response has an error of its own when the server is what broke it off.
  if (!(socket ?? response).destroyed || response.errored) return false;
  return chainOf(thrown).entries.some((error) => {
    const code = safeGet(error, 'code');
    return (
      code === 'ERR_STREAM_PREMATURE_CLOSE' ||
      (error instanceof Error && error === socket?.errored) ||
      (code === 'ECONNRESET' && error === request.errored) ||
      (!request.complete && ABORTED_UPLOAD.test(messageOf(error)))
    );
  });
}
