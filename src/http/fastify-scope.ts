import type { IncomingMessage, ServerResponse } from 'node:http';
import { runIn } from '../errors/scope.js';
import { scopeOf } from './node-scope.js';
import { setRoute } from './request-scope.js';

/** An `onRequest` hook that runs the rest of the request in its scope. */
export function enterRequest(
  request: { raw: IncomingMessage; routeOptions: { url?: string | undefined } },
  reply: { raw: ServerResponse },
  done: () => void,
): void {
  const scope = scopeOf(request.raw, reply.raw);
  setRoute(scope, () => request.routeOptions.url);
  runIn(scope, done);
}
