// Reports errors from NestJS scheduled methods (such as `@Cron`) and `@OnEvent` listeners. Nest catches and
// logs these errors and has no hook for them, so this file patches the Nest providers that catch them.
import { createScope, runInScope } from '../context/scope.js';
import { sayChanged } from '../diagnostics/warnings.js';
import { asError } from '../errors/to-error.js';
import { handle } from '../hub/handle.js';
import type { Handler } from '../hub/handler.js';
import { safeCall, safeGet } from '../internal/safe-access.js';

type Method = (this: object, ...args: unknown[]) => unknown;

/**
 * A Nest provider that wraps the application's methods in try/catch: `ScheduleExplorer` in @nestjs/schedule 4
 * to 12, or `EventSubscribersLoader` in @nestjs/event-emitter 2 to 12.
 */
interface JobLoader {
  wrapFunctionInTryCatchBlocks(...args: never[]): unknown;
}

/**
 * The dependency injection container in the private `app.container` property of Nest 10 to 12. Using the
 * public API would require importing Nest, which could load a different copy than the application uses.
 */
interface Container {
  getModules(): Map<string, { providers: Map<unknown, { name: unknown; instance: JobLoader }> }>;
}

/** Patches the Nest application so that errors in scheduled methods and event listeners are reported. */
export function reportJobs(handler: Handler, app: object): void {
  const modules = safeCall(() => [...(safeGet(app, 'container') as Container).getModules().values()]);
  if (!modules) sayChanged('Nest', 'errors of scheduled methods and event listeners are not reported');
  for (const { name, instance } of modules?.flatMap(({ providers }) => [...providers.values()]) ?? []) {
    if (name === 'ScheduleExplorer') intercept(instance, '@nestjs/schedule', 2, wrapScheduled);
    if (name === 'EventSubscribersLoader') intercept(instance, '@nestjs/event-emitter', 4, wrapListener);
  }

  function wrapScheduled(method: Method, instance: object): unknown[] {
    return [withReporting(method, instance, { job: nameOf(instance, method.name) }, true), instance];
  }

  function wrapListener(
    instance: object,
    key: string,
    args: unknown[],
    options?: { suppressErrors?: boolean },
  ): unknown[] {
    // With `suppressErrors: false`, Nest rethrows the listener's error to the code that emitted the event.
    // That code is responsible for the error, so it is not reported here.
    const isCaught = options?.suppressErrors !== false;
    const context = { listener: nameOf(instance, key) };
    const method = withReporting(safeGet(instance, key) as Method, instance, context, isCaught);
    return [{ [key]: method }, key, args, options];
  }

  function withReporting(method: Method, instance: object, context: object, isCaught: boolean): Method {
    return (...args) =>
      runInScope(createScope(context), async () => {
        try {
          return await method.apply(instance, args);
        } catch (thrown) {
          if (isCaught) handle(handler, asError(thrown), { $unhandled: true });
          throw thrown;
        }
      });
  }
}

/**
 * Patches `loader.wrapFunctionInTryCatchBlocks` so that its arguments pass through `mapArgs` first. If the
 * method is missing or does not have `arity` parameters, this logs a warning and patches nothing.
 */
function intercept(
  loader: JobLoader,
  packageName: string,
  arity: number,
  mapArgs: (...args: never[]) => unknown[],
): void {
  const original = loader.wrapFunctionInTryCatchBlocks;
  if (original?.length !== arity) {
    sayChanged(packageName, 'the errors that it catches are not reported');
    return;
  }
  const wrapper = (...args: never[]): unknown => Reflect.apply(original, loader, mapArgs(...args));
  loader.wrapFunctionInTryCatchBlocks = Object.defineProperty(wrapper, 'length', { value: arity });
}

function nameOf(instance: object, method: string): string {
  return `${instance.constructor?.name}.${method}`;
}
