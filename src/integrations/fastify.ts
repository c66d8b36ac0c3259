import type { FastifyPluginCallback, FastifyReply, FastifyRequest } from 'fastify';
import { sayChanged } from '../diagnostics/warnings.js';
import type { Handler } from '../hub/handler.js';
import { isError } from '../internal/safe-access.js';
import { enterRequest, reportAfterResponse } from './node-request.js';
import { createReporter, isSameOrReplacement, type ReportErrorsOptions } from './reporter.js';

export type { ReportErrorsOptions };

type OnError = (thrown: unknown, reply: FastifyReply) => void;

interface RouteContext {
  handler(request: FastifyRequest, reply: FastifyReply): unknown;
}

/**
 * A plugin that runs each request in a scope of its own, and reports the errors that end in a 5xx.
 * Register it before other plugins.
 *
 * @example
 * app.register(reportErrors(handler));
 */
export function reportErrors(handler: Handler, options?: ReportErrorsOptions): FastifyPluginCallback {
  const report = createReporter(handler, options, isSameOrReplacement);
  const onError: OnError = (thrown, reply) =>
    reportAfterResponse(report, thrown, reply.request.raw, reply.raw);

  const plugin: FastifyPluginCallback = (app, _, registered) => {
    const watchRoute = watchLateErrors(onError);
    app.addHook('onRequest', (request, reply, done) => {
      watchRoute(request);
      enterRequest(request, reply, done);
    });
    app.addHook('onError', (_request, reply, error, done) => {
      onError(error, reply);
      watchErrorHandlers(reply, error, onError);
      try {
        done();
      } catch (failure) {
        // An error handler threw. Fastify 4.26 would take that for this hook's failure, and answer for the first error.
        reply.send(failure);
      }
    });
    registered();
  };
  // Without the first mark, Fastify would confine the hooks to routes that the plugin itself declares.
  return Object.assign(plugin, {
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'errhub',
  });
}

/** `onError` is for a request's first error only. What an error handler throws shows only in `reply.send`. */
function watchErrorHandlers(reply: FastifyReply, first: unknown, onError: OnError): void {
  const { send } = reply;
  reply.send = (...args) => {
    if (isError(args[0]) && args[0] !== first) onError(args[0], reply);
    return send.apply(reply, args);
  };
}

/**
 * Fastify only logs what a route throws after its answer. This wraps each route's function at its first
 * request, because `onRoute` misses the routes that are declared before the plugin has loaded. Fastify 4 and 5 keep
 * the route under a private symbol.
 */
function watchLateErrors(onError: OnError): (request: FastifyRequest) => void {
  const watched = new WeakSet<RouteContext>();
  let key: symbol | undefined;

  return (request) => {
    key ??= Object.getOwnPropertySymbols(request).find(
      ({ description }) => description === 'fastify.context',
    );
    const route: RouteContext | undefined = key && Reflect.get(request, key);
    if (!route) sayChanged('Fastify', 'what a route throws after its answer is not reported');
    if (!route || watched.has(route)) return;
    watched.add(route);

    const { handler } = route;
    route.handler = (request, reply) => {
      const fail = (thrown: unknown): unknown => reply.sent && onError(thrown, reply);
      try {
        const result = handler.call(route, request, reply);
        if (result instanceof Promise) result.catch(fail);
        return result;
      } catch (thrown) {
        fail(thrown);
        throw thrown;
      }
    };
  };
}
