// Adapters for the error hooks of React, React Router and Vue. These frameworks catch errors themselves, so
// errhub's global error listeners never see them. Setting a hook turns off the framework's own logging, so
// each adapter prints the error.
import type { Context } from '../errors/context.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { check } from '../internal/options.js';
import { isError, safeGet } from '../internal/safe-access.js';

/** The second argument of React's error hooks, or of React Router's `onError`. */
interface ReactErrorInfo {
  componentStack?: string | null | undefined;
  errorInfo?: { componentStack?: string | null | undefined } | undefined;
  /** React Router always passes this field. Declaring it lets TypeScript accept the router's type. */
  location?: unknown;
}

const MAX_PARENTS = 20;

/**
 * The errors that React has just passed to each handler. React can pass one error to several hooks, and it
 * must be reported only once.
 */
const recent = /* @__PURE__ */ new WeakMap<Handler, Set<unknown>>();

/**
 * Creates a function for the error hooks of React 19 and React Router, and for an error boundary. It reports
 * the error with its component stack, and prints it. An error that reaches several hooks is reported once.
 * The router's responses with a status below 500, such as a 404, are not reported.
 *
 * @param handler - The handler that receives the errors.
 * @throws `TypeError` if `handler` is not a handler.
 *
 * @example
 * const onError = reactErrorHandler(handler);
 * createRoot(node, { onUncaughtError: onError, onCaughtError: onError }).render(
 *   <RouterProvider router={router} onError={onError} />,
 * );
 */
export function reactErrorHandler(handler: Handler): (error: unknown, info?: ReactErrorInfo) => void {
  check('reactErrorHandler', 'handler', handler, aHandler);
  const seen = recent.get(handler) ?? new Set();
  recent.set(handler, seen);
  return (error, info) => {
    if (seen.has(error)) return;
    seen.add(error);
    setTimeout(() => seen.delete(error));
    const isResponse = !isError(error) && safeGet(error, 'statusText') !== undefined;
    const status = safeGet(error, 'status') as number;
    // The class of the router's responses has a minified name that changes between builds, so replace it.
    const reported = isResponse
      ? { name: 'ErrorResponse', message: `HTTP ${status}`, status, data: safeGet(error, 'data') }
      : error;
    const componentStack = info?.componentStack ?? info?.errorInfo?.componentStack ?? undefined;
    const route = safeGet(info, 'pattern') ?? safeGet(info, 'unstable_pattern');
    const context = { origin: 'react', componentStack, $route: route, $unhandled: true } as Context;
    if (!(isResponse && status < 500)) handle(handler, reported, context);
    console.error(error);
  };
}

/**
 * Creates a function for Vue's `app.config.errorHandler`. It reports the error with the names of its
 * component and of the component's parents, and prints it.
 *
 * @param handler - The handler that receives the errors.
 * @throws `TypeError` if `handler` is not a handler.
 *
 * @example
 * app.config.errorHandler = vueErrorHandler(handler);
 */
export function vueErrorHandler(
  handler: Handler,
): (error: unknown, instance?: unknown, info?: string) => void {
  check('vueErrorHandler', 'handler', handler, aHandler);
  return (error, instance, info) => {
    const names: string[] = [];
    for (let each = instance; each && names.length <= MAX_PARENTS; each = safeGet(each, '$parent'))
      names.push(componentNameOf(each));
    const [component, ...parentComponents] = names;
    const components = component ? { component, parentComponents } : {};
    handle(handler, error, { origin: 'vue', ...components, vueInfo: info, $unhandled: true });
    console.error(error);
  };
}

/** Returns a Vue component's name. For `<script setup>`, Vue's compiler sets `__name` from the file name. */
function componentNameOf(instance: unknown): string {
  const options = safeGet(instance, '$options');
  const name = safeGet(options, 'name') ?? safeGet(options, '__name');
  return typeof name === 'string' ? name : safeGet(instance, '$parent') ? 'Anonymous' : 'Root';
}
