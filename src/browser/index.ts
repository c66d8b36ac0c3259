// The `errhub/browser` entry point: the part of errhub that is useful in a browser, built without the
// Node-specific code. Every export here is public API, and must not be removed or renamed.

export { addBreadcrumb } from '../context/add-breadcrumb.js';
export { contextOf } from '../context/occurrence.js';
export { addContext, runWithContext } from '../context/scope.js';
export { installCrashHooks } from '../crash/crash-hooks.js';
export type { CrashHookOptions } from '../crash/process-events.js';
export { annotate } from '../errors/annotate.js';
export { forEachCause, rootCause } from '../errors/chain.js';
export type { Breadcrumb, Context, RedactOptions, Severity } from '../errors/context.js';
export { type DefinedError, type DefinedErrorClass, defineError } from '../errors/define.js';
export { findCause, hasCause } from '../errors/find-cause.js';
export { joinErrors } from '../errors/multi.js';
export { toError } from '../errors/to-error.js';
export { withContext, withStack, wrap } from '../errors/wrap.js';
export {
  compositeHandler,
  handlerFunc,
  handlerWith,
  handlerWithFilter,
  handlerWithPrefix,
} from '../hub/compose.js';
export { handle } from '../hub/handle.js';
export { type Handler, noopHandler } from '../hub/handler.js';
export { close, flush } from '../hub/lifecycle.js';
export { guard, handleRecover } from '../hub/recover.js';
export { handlerWithThrottle, type ThrottleOptions } from '../hub/throttle.js';
export { reactErrorHandler, vueErrorHandler } from './frameworks.js';
export { recordPage } from './record-page.js';
export { type RelayHandlerOptions, relayHandler } from './relay-handler.js';
