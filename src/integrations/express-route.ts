// The pattern of an Express route, with the prefixes that it is mounted under.
import type { IncomingMessage } from 'node:http';

interface ExpressRequest extends IncomingMessage {
  baseUrl?: string;
  params?: object | undefined;
  route?: { path: unknown };
}

/** A router or middleware that a request has entered, with the values that its prefix matched. */
interface Mount {
  url: string;
  params?: object | undefined;
  parent?: Mount;
}

/**
 * Gives a function that tells the request's route. It watches `baseUrl`, because Express takes a router's
 * prefix off that again before an error reaches the app's error handlers.
 */
export function trackRoute(request: ExpressRequest): () => string | undefined {
  let mount: Mount = { url: request.baseUrl ?? '' };
  let route: ExpressRequest['route'];
  let routeMount = mount;

  function recordRoute(): void {
    if (request.route === route) return;
    route = request.route;
    routeMount = mount;
  }

  Object.defineProperty(request, 'baseUrl', {
    configurable: true,
    enumerable: true,
    get: () => mount.url,
    set(url: string) {
      recordRoute();
      while (mount.parent && !url?.startsWith(mount.url)) mount = mount.parent;
      if (url !== mount.url) mount = { url, params: request.params, parent: mount };
    },
  });

  return () => {
    recordRoute();
    if (!route) return undefined;
    const prefix = patternOf(routeMount);
    return prefix && route.path === '/' ? prefix : prefix + String(route.path);
  };
}

/** Express keeps no pattern of a prefix, so the values in `/shops/7` are turned back into names: `/shops/:shop`. */
function patternOf({ url = '', params = {}, parent }: Mount): string {
  const outer = parent?.url && url.startsWith(parent.url) ? parent : undefined;
  const segments = url.slice(outer?.url.length).split('/');
  for (const [name, value] of Object.entries(params).reverse()) {
    const index = segments.findLastIndex((segment) => decodeURIComponent(segment) === value);
    if (index > 0) segments[index] = `:${name}`;
  }
  return (outer ? patternOf(outer) : '') + segments.join('/');
}
