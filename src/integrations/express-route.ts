// Finds the full route pattern of an Express request, including the paths that its routers are mounted on,
// for example `/shops/:shop/orders/:id`.
import type { IncomingMessage } from 'node:http';

interface ExpressRequest extends IncomingMessage {
  baseUrl?: string;
  params?: object | undefined;
  route?: { path: unknown };
}

/** A mounted router or middleware that the request has entered, with the parameters of its mount path. */
interface Mount {
  url: string;
  params?: object | undefined;
  parent?: Mount;
}

/**
 * Returns a function that returns the request's current route pattern.
 *
 * The mount paths are recorded by intercepting writes to `request.baseUrl`. Reading that property later would
 * not work, because Express resets it before an error reaches the application's error handlers.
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

/**
 * Rebuilds the pattern of a mount path, which Express does not store. Each parameter value in the URL is
 * replaced with the parameter's name, so `/shops/7` becomes `/shops/:shop`.
 */
function patternOf({ url = '', params = {}, parent }: Mount): string {
  const outer = parent?.url && url.startsWith(parent.url) ? parent : undefined;
  const segments = url.slice(outer?.url.length).split('/');
  for (const [name, value] of Object.entries(params).reverse()) {
    const index = segments.findLastIndex((segment) => decodeURIComponent(segment) === value);
    if (index > 0) segments[index] = `:${name}`;
  }
  return (outer ? patternOf(outer) : '') + segments.join('/');
}
