// Shared code for frameworks built on `node:http`. It creates the scope (async context) of each request, and
// delays error reports until the response status is known.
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

/**
 * The map in which errhub 0.1.0 stores the async context of each request. It is read in case the application
 * also loads that version, so that both versions share one context per request.
 */
const legacyScopes = shared('requestScopes', () => new WeakMap<object, RequestScope>());

/** Returns the scope (async context) of a request, and creates it on the first call. */
export function requestScopeOf(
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

/**
 * Patches `emitter.emit` so that listeners run in the request's scope (async context). Request and response
 * events are emitted from the socket's async context, so code that runs after a body parser would otherwise
 * lose the request's context.
 */
function emitIn(scope: Scope, emitter: EventEmitter, afterClose?: () => void): void {
  const { emit } = emitter;
  // Do not write `emitter.emit = (...args) => …` directly. V8 would allocate that function in the long-lived
  // part of the heap (the old generation), where it keeps the request in memory until a full garbage
  // collection.
  const emitInScope: EventEmitter['emit'] = (...args) => {
    const hadListeners = runInScope(scope, () => emit.apply(emitter, args));
    if (args[0] === 'close') afterClose?.();
    return hadListeners;
  };
  emitter.emit = emitInScope;
}

/** A Fastify `onRequest` hook that runs the rest of the request in the request's scope (async context). */
export function fastifyOnRequest(
  request: { raw: IncomingMessage; routeOptions: { url?: string | undefined } },
  reply: { raw: ServerResponse },
  done: () => void,
): void {
  const scope = requestScopeOf(request.raw, reply.raw);
  setRoute(scope, () => request.routeOptions.url);
  runInScope(scope, done);
}

/**
 * Reports an error after the response has ended. The final status decides whether the error is reported, and
 * the application's error handlers may still change that status.
 */
export function reportAfterResponse(
  report: Reporter,
  thrown: unknown,
  request: IncomingMessage,
  response: ServerResponse,
): void {
  const scope = requestScopeOf(request, response);
  if (isClientDisconnect(thrown, request, response)) {
    report(scope, thrown, CLIENT_CLOSED);
    return;
  }
  // If the headers are already sent or the client has disconnected, the response status cannot reflect this
  // error. Report immediately, using the error's own status.
  if (response.headersSent || response.destroyed) {
    report(scope, thrown, statusOf(thrown));
    return;
  }
  scope.raised ??= [];
  const { raised } = scope;
  raised.push(idOf(thrown));

  // Remember the current status, to detect whether an error handler changes it. A 4xx status alone proves
  // nothing, because Koa initializes every response with 404.
  const { statusCode: before } = response;
  function finalStatus(): number {
    const isDecided = response.headersSent || (response.statusCode >= 400 && response.statusCode !== before);
    if (!isDecided) return statusOf(thrown);
    // If an error handler throws while it handles a 4xx error, the response becomes a 500. That 500 belongs
    // to the later error, so the original error keeps its own 4xx status.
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

/**
 * Matches the error messages for an interrupted upload, such as "request aborted" or "Unexpected end of
 * form". The message is checked because body parsers have no common error code for this.
 */
const ABORTED_UPLOAD = /aborted|premature|unexpected end/i;

/** Returns whether the error, or one of its causes, only means that the client closed the connection. */
export function isClientDisconnect(
  thrown: unknown,
  request: IncomingMessage,
  response: ServerResponse,
): boolean {
  // `stream.pipeline` clears `request.socket` when it destroys a request, so fall back to the response.
  const socket = request.socket ?? response.socket;
  // `response.errored` is set when the server destroyed the response, which is not a client disconnect.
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
