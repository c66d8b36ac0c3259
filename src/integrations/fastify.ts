import type { FastifyPluginCallback, FastifyReply, FastifyRequest } from 'fastify';
import { sayChanged } from '../diagnostics/warnings.js';
import type { Handler } from '../hub/handler.js';
import { isError } from '../internal/safe-access.js';
import { fastifyOnRequest, reportAfterResponse } from './node-request.js';
import { createReporter, isSameOrReplacement, type ReportErrorsOptions } from './reporter.js';

export type { ReportErrorsOptions };

type OnError = (thrown: unknown, reply: FastifyReply) => void;

interface RouteContext {
  handler(request: FastifyRequest, reply: FastifyReply): unknown;
}

/**
 * Creates a Fastify plugin that reports errors whose response has a 5xx status. Each request runs in its own
 * scope (async context), so `addContext` and `addBreadcrumb` apply to that request only. Register it before
 * other plugins.
 *
 * @param handler - The errhub handler that receives the errors.
 * @param options - Use `shouldReport` to change which errors are reported.
 * @throws TypeError if an argument is invalid.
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
      fastifyOnRequest(request, reply, done);
    });
    app.addHook('onError', (_request, reply, error, done) => {
      onError(error, reply);
      watchErrorHandlers(reply, error, onError);
      try {
        done();
      } catch (failure) {
        // One of the application's error handlers threw. Fastify 4.26 would treat that as a failure of this
        // hook and respond with the first error, so send the new error explicitly.
        reply.send(failure);
      }
    });
    registered();
  };
  // `skip-override` turns off Fastify's plugin encapsulation. Without it, the hooks would apply only to
  // routes that this plugin declares.
  return Object.assign(plugin, {
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'errhub',
  });
}

/**
 * Wraps `reply.send` to see errors that the application's error handlers throw. Fastify calls the `onError`
 * hook only for the first error of a request, and passes later errors directly to `reply.send`.
 */
function watchErrorHandlers(reply: FastifyReply, first: unknown, onError: OnError): void {
  const { send } = reply;
  reply.send = (...args) => {
    if (isError(args[0]) && args[0] !== first) onError(args[0], reply);
    return send.apply(reply, args);
  };
}

/**
 * Returns a function that wraps a request's route handler, in order to report errors that are thrown after
 * the response was sent. Fastify itself only logs those errors.
 *
 * Each route is wrapped on its first request, because the `onRoute` hook misses routes that were declared
 * before this plugin loaded. Fastify 4 and 5 store the route on the request under a private symbol.
 */
function watchLateErrors(onError: OnError): (request: FastifyRequest) => void {
  const watched = new WeakSet<RouteContext>();
  let key: symbol | undefined;

  return (request) => {
    key ??= Object.getOwnPropertySymbols(request).find(
      ({ description }) => description === 'fastify.context',
    );
    const route: RouteContext | undefined = key && Reflect.get(request, key);
    if (!route) sayChanged('Fastify', 'errors that a route throws after its response are not reported');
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
