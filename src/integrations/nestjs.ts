import type { IncomingMessage, ServerResponse } from 'node:http';
import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { check, type Rule } from '../internal/options.js';
import { safeCall, safeGet } from '../internal/safe-access.js';
import { requestContext } from './express.js';
import { reportJobs } from './nestjs-jobs.js';
import { enterRequest, reportAfterResponse, scopeOf } from './node-request.js';
import { createReporter, isSameOrReplacement, type ReportErrorsOptions, type Reporter } from './reporter.js';

export type { ReportErrorsOptions };

/** The part of an `INestApplication` that errhub needs. */
export interface NestApplication {
  getHttpAdapter(): { getType(): string; getInstance(): unknown };
}

interface Server {
  use?(middleware: ReturnType<typeof requestContext>): unknown;
  addHook(name: 'onRequest', hook: typeof enterRequest): unknown;
}

/** Nest's class that hands an exception to the one filter that answers for it. */
interface ExceptionsHandler {
  applicationRef: object;
  next(
    exception: unknown,
    argumentsHost: { getArgs(): [Wrapped<IncomingMessage>, Wrapped<ServerResponse>] },
  ): unknown;
}

/** Fastify's request and reply have Node's in `raw`. Middleware gets Node's own. */
type Wrapped<T> = T & { raw?: T };

/** The reporters of each application, by its HTTP adapter. */
const reporters = new WeakMap<object, Reporter[]>();
const observed = new WeakSet<ExceptionsHandler>();

const anApplication: Rule = {
  expected: 'a Nest application on Express or Fastify, from `await NestFactory.create(AppModule)`',
  accepts: (app) =>
    safeCall(
      () => ['express', 'fastify'].includes((app as NestApplication).getHttpAdapter().getType()),
      false,
    ),
};

/**
 * Runs each request in a scope of its own, and reports the exceptions that end in a 5xx, whichever filter
 * answers for them. So it does for scheduled methods and event listeners. Call it before `app.use` and `app.listen`.
 *
 * @example
 * const app = await NestFactory.create(AppModule);
 * await reportErrors(handler, app);
 */
export async function reportErrors(
  handler: Handler,
  app: NestApplication,
  options?: ReportErrorsOptions,
): Promise<void> {
  const report = createReporter(handler, options, isSameOrReplacement);
  check('reportErrors', 'app', app, anApplication);
  if (safeGet(app, 'isInitialized'))
    throw new TypeError('reportErrors: call it before app.listen() or app.init()');

  const exceptionsHandler = createExceptionsHandler(app);
  observe(Object.getPrototypeOf(exceptionsHandler));
  const earlier = reporters.get(exceptionsHandler.applicationRef) ?? [];
  reporters.set(exceptionsHandler.applicationRef, [...earlier, report]);
  if (earlier.every((other) => other.handler !== handler)) reportJobs(handler, app);

  const adapter = app.getHttpAdapter();
  const server = adapter.getInstance() as Server;
  if (adapter.getType() === 'express') server.use?.(requestContext());
  else {
    // From Nest 12 on, middleware runs in a hook that is older than ours.
    server.use?.((request, response, next) => runInScope(scopeOf(request, response), next));
    server.addHook('onRequest', enterRequest);
  }
}

/** Has the application make one, through private members of Nest 10 to 12. An import might give another copy's class. */
function createExceptionsHandler(app: NestApplication): ExceptionsHandler {
  const filters = safeGet(safeGet(app, 'routesResolver'), 'routerExceptionsFilter');
  const created = safeCall(() => (filters as { create(...args: unknown[]): unknown }).create({}, () => {}));
  if (typeof safeGet(created, 'next') === 'function' && safeGet(created, 'applicationRef'))
    return created as ExceptionsHandler;
  throw new TypeError('reportErrors: this version of Nest is not supported; 10, 11 and 12 are');
}

/** A filter of ours would not do: only one filter gets an exception, and it has to write the answer. */
function observe(prototype: ExceptionsHandler): void {
  if (observed.has(prototype)) return;
  observed.add(prototype);
  const { next } = prototype;
  prototype.next = function reportAndRespond(exception, argumentsHost) {
    for (const report of reporters.get(this.applicationRef) ?? []) {
      const [request, response] = argumentsHost.getArgs();
      reportAfterResponse(report, exception, request.raw ?? request, response.raw ?? response);
    }
    return next.call(this, exception, argumentsHost);
  };
}
