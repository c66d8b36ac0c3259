import type { IncomingMessage, ServerResponse } from 'node:http';
import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { check, type Rule } from '../internal/options.js';
import { safeCall, safeGet } from '../internal/safe-access.js';
import { requestContext } from './express.js';
import { reportJobs } from './nestjs-jobs.js';
import { fastifyOnRequest, reportAfterResponse, requestScopeOf } from './node-request.js';
import { createReporter, isSameOrReplacement, type ReportErrorsOptions, type Reporter } from './reporter.js';

export type { ReportErrorsOptions };

/** The members of Nest's `INestApplication` that errhub needs. Pass the result of `NestFactory.create`. */
export interface NestApplication {
  /** Returns the application's HTTP adapter, which must be the Express or the Fastify adapter. */
  getHttpAdapter(): { getType(): string; getInstance(): unknown };
}

interface Server {
  use?(middleware: ReturnType<typeof requestContext>): unknown;
  addHook(name: 'onRequest', hook: typeof fastifyOnRequest): unknown;
}

/** The internal Nest class that passes an exception to the matching exception filter. */
interface ExceptionsHandler {
  applicationRef: object;
  next(
    exception: unknown,
    argumentsHost: { getArgs(): [Wrapped<IncomingMessage>, Wrapped<ServerResponse>] },
  ): unknown;
}

/**
 * A request or response as Nest passes it to an exception filter. Fastify's objects have the Node object in
 * `raw`. On Express, and for errors in middleware, the value is the Node object itself.
 */
type Wrapped<T> = T & { raw?: T };

/** The functions that report errors for each Nest application, keyed by the application's HTTP adapter. */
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
 * Sets up error reporting for a NestJS application on Express or Fastify. Exceptions whose response has a 5xx
 * status are reported, no matter which exception filter handles them. Errors in scheduled methods and event
 * listeners are also reported. Each request, scheduled method and listener call runs in its own scope (async
 * context).
 *
 * Call it before `app.use` and `app.listen`.
 *
 * @param handler - The errhub handler that receives the errors.
 * @param app - The application returned by `NestFactory.create`.
 * @param options - Use `shouldReport` to change which errors are reported.
 * @throws TypeError (as a rejection) if an argument is invalid, the application is already initialized, or
 *   the Nest version is not supported. Nest 10, 11 and 12 are supported.
 *
 * @example
 * const app = await NestFactory.create(AppModule);
 * await reportErrors(handler, app);
 * await app.listen(3000);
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
    // In Nest 12 and later, middleware runs in a Fastify hook that is registered before errhub's hook. Add a
    // middleware too, so that the application's middleware also runs in the request's async context.
    server.use?.((request, response, next) => runInScope(requestScopeOf(request, response), next));
    server.addHook('onRequest', fastifyOnRequest);
  }
}

/**
 * Creates an instance of Nest's `ExceptionsHandler` through private members of the application (Nest 10 to
 * 12). Importing the class could load a different copy of Nest than the application uses.
 */
function createExceptionsHandler(app: NestApplication): ExceptionsHandler {
  const filters = safeGet(safeGet(app, 'routesResolver'), 'routerExceptionsFilter');
  const created = safeCall(() => (filters as { create(...args: unknown[]): unknown }).create({}, () => {}));
  if (typeof safeGet(created, 'next') === 'function' && safeGet(created, 'applicationRef'))
    return created as ExceptionsHandler;
  throw new TypeError('reportErrors: this version of Nest is not supported; 10, 11 and 12 are');
}

/**
 * Patches Nest's `ExceptionsHandler.prototype.next` so that errhub sees every exception. An exception filter
 * would not work, because Nest calls only one filter per exception and that filter must send the response.
 */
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
