// The HTTP request in an event of API Gateway, a function URL or a load balancer.
import type { RequestData } from '../http/request-scope.js';

interface HttpEvent {
  headers?: object | null;
  // Payload version 2, and function URLs.
  requestContext?: { http?: { method?: string } };
  rawPath?: string;
  rawQueryString?: string;
  routeKey?: string;
  // Payload version 1, and load balancers.
  httpMethod?: string;
  path?: string;
  queryStringParameters?: Record<string, string> | null;
  multiValueHeaders?: object | null;
  resource?: string;
}

/** Gives `undefined` for an event of any other kind. */
export function requestOf(event: HttpEvent | null | undefined): RequestData | undefined {
  const method = event?.requestContext?.http?.method ?? event?.httpMethod;
  const path = event?.rawPath ?? event?.path;
  if (!event || typeof method !== 'string' || typeof path !== 'string') return undefined;
  const query = event.rawQueryString ?? String(new URLSearchParams(event.queryStringParameters ?? {}));
  const headers = event.headers ?? event.multiValueHeaders ?? undefined;
  return { method, url: query ? `${path}?${query}` : path, headers };
}

/** A route key is `GET /orders/{id}`, or `$default`. */
export function routeOf({ resource, routeKey }: HttpEvent): string | undefined {
  return resource ?? routeKey?.split(' ')[1];
}
