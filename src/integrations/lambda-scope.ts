import type { Scope } from '../context/scope.js';
import { mergeInto } from '../errors/context.js';
import { safeCall } from '../internal/safe-access.js';
import { createRequestScope, type RequestData } from './request-scope.js';

/** The part of Lambda's context object that errhub reads. */
export interface LambdaContext {
  functionName: string;
  awsRequestId: string;
  getRemainingTimeInMillis(): number;
}

/** An event of API Gateway, a function URL or a load balancer. */
interface HttpEvent {
  headers?: object | null;
  // Payload version 2, and function URLs.
  requestContext?: { http?: { method?: string }; elb?: object };
  rawPath?: string;
  rawQueryString?: string;
  routeKey?: string;
  // Payload version 1, and load balancers.
  httpMethod?: string;
  path?: string;
  queryStringParameters?: Record<string, string> | null;
  multiValueQueryStringParameters?: Record<string, string[]> | null;
  multiValueHeaders?: object | null;
  resource?: string;
}

/** The scope of one call. It holds nothing of the event but its HTTP request. */
export function scopeOf(event: unknown, context: Partial<LambdaContext> | undefined): Scope {
  const request = safeCall(() => requestOf(event as HttpEvent));
  const route = request && safeCall(() => routeOf(event as HttpEvent));
  const invocation = context && { functionName: context.functionName, awsRequestId: context.awsRequestId };
  const scope = createRequestScope(request);
  mergeInto(scope.context, { ...invocation, $route: route });
  return scope;
}

/** Gives `undefined` for an event of any other kind. */
function requestOf(event: HttpEvent | null | undefined): RequestData | undefined {
  const method = event?.requestContext?.http?.method ?? event?.httpMethod;
  const path = event?.rawPath ?? event?.path;
  if (!event || typeof method !== 'string' || typeof path !== 'string') return undefined;
  const query = event.rawQueryString ?? queryOf(event);
  const headers = event.headers ?? event.multiValueHeaders ?? undefined;
  return { method, url: query ? `${path}?${query}` : path, headers };
}

/** API Gateway decodes the fields, and a load balancer does not. */
function queryOf(event: HttpEvent): string {
  const fields = Object.entries(event.multiValueQueryStringParameters ?? event.queryStringParameters ?? {});
  const pairs = fields.flatMap(([key, values]) =>
    [values].flat().map((value): [string, string] => [key, value]),
  );
  return event.requestContext?.elb
    ? pairs.map((pair) => pair.join('=')).join('&')
    : String(new URLSearchParams(pairs));
}

/** A route key is `GET /orders/{id}`, or `$default`. */
function routeOf({ resource, routeKey }: HttpEvent): string | undefined {
  return resource ?? routeKey?.split(' ')[1];
}
