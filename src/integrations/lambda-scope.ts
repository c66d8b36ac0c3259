import type { Scope } from '../context/scope.js';
import { mergeInto } from '../errors/context.js';
import { safeCall } from '../internal/safe-access.js';
import { createRequestScope, type RequestData } from './request-scope.js';

/** The members of the AWS Lambda context object that errhub reads. */
export interface LambdaContext {
  /** The name of the Lambda function. It is added to the context of each report. */
  functionName: string;
  /** The id of the invocation. It is added to the context of each report. */
  awsRequestId: string;
  /** Returns the number of milliseconds until the invocation times out. */
  getRemainingTimeInMillis(): number;
}

/** A Lambda event for an HTTP request from API Gateway, a function URL or a load balancer. */
interface HttpEvent {
  headers?: object | null;
  // These fields are sent by API Gateway (payload format 2.0) and by function URLs.
  requestContext?: { http?: { method?: string }; elb?: object };
  rawPath?: string;
  rawQueryString?: string;
  routeKey?: string;
  // These fields are sent by API Gateway (payload format 1.0) and by load balancers.
  httpMethod?: string;
  path?: string;
  queryStringParameters?: Record<string, string> | null;
  multiValueQueryStringParameters?: Record<string, string[]> | null;
  multiValueHeaders?: object | null;
  resource?: string;
}

/**
 * Creates the scope (async context) for one Lambda invocation, with the function name and request id. If the
 * event is an HTTP request, its method, URL, headers and route are added. No other event data is stored.
 */
export function createInvocationScope(event: unknown, context: Partial<LambdaContext> | undefined): Scope {
  const request = safeCall(() => requestOf(event as HttpEvent));
  const route = request && safeCall(() => routeOf(event as HttpEvent));
  const invocation = context && { functionName: context.functionName, awsRequestId: context.awsRequestId };
  const scope = createRequestScope(request);
  mergeInto(scope.context, { ...invocation, $route: route });
  return scope;
}

/** Extracts the method, URL and headers from an HTTP event. Returns `undefined` for other events. */
function requestOf(event: HttpEvent | null | undefined): RequestData | undefined {
  const method = event?.requestContext?.http?.method ?? event?.httpMethod;
  const path = event?.rawPath ?? event?.path;
  if (!event || typeof method !== 'string' || typeof path !== 'string') return undefined;
  const query = event.rawQueryString ?? queryOf(event);
  const headers = event.headers ?? event.multiValueHeaders ?? undefined;
  return { method, url: query ? `${path}?${query}` : path, headers };
}

/**
 * Rebuilds the query string from the event's query parameters. API Gateway URL-decodes the parameters, so
 * they must be encoded again. A load balancer passes them still encoded.
 */
function queryOf(event: HttpEvent): string {
  const fields = Object.entries(event.multiValueQueryStringParameters ?? event.queryStringParameters ?? {});
  const pairs = fields.flatMap(([key, values]) =>
    [values].flat().map((value): [string, string] => [key, value]),
  );
  return event.requestContext?.elb
    ? pairs.map((pair) => pair.join('=')).join('&')
    : String(new URLSearchParams(pairs));
}

/**
 * Returns the route pattern of the event. A `routeKey` looks like `GET /orders/{id}`, or is `$default`, which
 * has no pattern.
 */
function routeOf({ resource, routeKey }: HttpEvent): string | undefined {
  return resource ?? routeKey?.split(' ')[1];
}
