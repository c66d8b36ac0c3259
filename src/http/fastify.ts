import type { FastifyPluginCallback } from 'fastify';
import { runIn } from '../errors/scope.js';
import type { Handler } from '../hub/handler.js';
import { createReporter, type ReportErrorsOptions } from './reporter.js';
import { scopeOf } from './request-scope.js';

export type { ReportErrorsOptions };

/**
 * A plugin that runs each request in a scope of its own, and reports the errors that end in a 5xx.
 * Register it before other plugins.
 *
 * @example
 * app.register(reportErrors(handler));
 */
export function reportErrors(handler: Handler, options?: ReportErrorsOptions): FastifyPluginCallback {
  const reporter = createReporter(handler, options);
  const plugin: FastifyPluginCallback = (app, _, registered) => {
    app.addHook('onRequest', (request, reply, done) => runIn(scopeOf(request.raw, reply.raw), done));
    app.addHook('onError', (request, reply, error, done) => {
      reporter.whenAnswered(error, request.raw, reply.raw);
      done();
    });
    registered();
  };
  // Without the first mark, Fastify would confine the hooks to routes that the plugin itself declares.
  return Object.assign(plugin, {
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'errhub',
  });
}
