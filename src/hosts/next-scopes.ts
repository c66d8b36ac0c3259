// Next has no middleware that wraps a route, so its requests get their scopes from Node's HTTP server.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { shared } from '../base/shared.js';
import { currentScope, remainIn } from '../errors/scope.js';
import { scopeOf } from '../http/node-scope.js';
import { type RequestScope, routeOf, setRoute } from '../http/request-scope.js';
import { sayChanged } from '../output/announce.js';
import { builtin } from '../platform/node.js';

/** Where Next 15 and 16 note the route that a request has matched. */
const REQUEST_META = Symbol.for('NextInternalRequestMeta');

interface Message {
  request: IncomingMessage & { [REQUEST_META]?: { match?: { definition: { pathname: string } } } };
  response: ServerResponse;
}

/** From now on, each request that this process serves runs in a scope of its own. */
export function scopeAllRequests(): void {
  // Next bundles errhub several times over, and loads it anew after each edit.
  shared('nextScopes', () =>
    builtin('node:diagnostics_channel').subscribe('http.server.request.start', (message) => {
      const { request, response } = message as Message;
      // A connection that is kept alive is still in the scope of its previous request.
      const previous = currentScope();
      if (previous?.derive) remainIn(previous.parent);
      const scope = scopeOf(request, response);
      setRoute(scope, () => request[REQUEST_META]?.match?.definition.pathname);
      remainIn(scope);
    }),
  );
}

/** For a request that Next says has matched a route. No earlier moment shows whether its note can be read. */
export function checkRoute(): void {
  const scope: RequestScope | undefined = currentScope();
  if (scope?.route && !routeOf(scope)) sayChanged('Next', 'a `handle` of your own has no route');
}
