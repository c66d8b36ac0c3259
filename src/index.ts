// The main entry point of the `errhub` package. Everything exported here is public API and must stay backward
// compatible.

export { addBreadcrumb } from './context/add-breadcrumb.js';
export { type Attachment, attachment } from './context/attachment.js';
export { contextOf } from './context/occurrence.js';
export { recordRequests } from './context/record-requests.js';
export { addContext, runWithContext } from './context/scope.js';
export { installCrashHooks } from './crash/crash-hooks.js';
export type { CrashHookOptions } from './crash/process-events.js';
export type { Json, JsonObject, Limits } from './data/snapshot.js';
export { DeliveryError } from './delivery/delivery-error.js';
export { type Backend, deliveryHandler } from './delivery/delivery-handler.js';
export type { DeliveryHandlerOptions, DeliveryOptions, SendOptions } from './delivery/options.js';
export type { DeliveryStats } from './delivery/outbox.js';
export type { BackendOptions } from './delivery/report-maker.js';
export { annotate } from './errors/annotate.js';
export { forEachCause, rootCause } from './errors/chain.js';
export type { Breadcrumb, Context, RedactOptions, Severity } from './errors/context.js';
export { type DefinedError, type DefinedErrorClass, defineError } from './errors/define.js';
export { findCause, hasCause } from './errors/find-cause.js';
export { type Frame, parseStack } from './errors/frames.js';
export { joinErrors, MultiErrorBuilder } from './errors/multi.js';
export { stackTrace } from './errors/stack.js';
export { must, panic, toError } from './errors/to-error.js';
export { exposeStackTrace, withContext, withStack, wrap } from './errors/wrap.js';
export {
  compositeHandler,
  handlerFunc,
  handlerWith,
  handlerWithFilter,
  handlerWithPrefix,
} from './hub/compose.js';
export { handle } from './hub/handle.js';
export { type Handler, noopHandler } from './hub/handler.js';
export { close, flush } from './hub/lifecycle.js';
export { guard, handleRecover } from './hub/recover.js';
export { handlerWithThrottle, type ThrottleOptions } from './hub/throttle.js';
export { type FormatOptions, formatReport } from './report/format.js';
export { fromReport } from './report/from-report.js';
export type { ErrorNode, Report } from './report/report.js';
export { type ReportOptions, toReport } from './report/to-report.js';

export { type HandledRecord, TestHandler } from './testing/test-handler.js';
