// The package's main entry point. Every export here is permanent.

export { addBreadcrumb } from './breadcrumbs/add-breadcrumb.js';
export { recordRequests } from './breadcrumbs/record-requests.js';
export { DeliveryError } from './delivery/delivery-error.js';
export { type Backend, deliveryHandler } from './delivery/delivery-handler.js';
export type { DeliveryStats } from './delivery/ledger.js';
export type { DeliveryHandlerOptions, DeliveryOptions, SendOptions } from './delivery/options.js';
export type { BackendOptions } from './delivery/report-maker.js';
export { annotate, contextOf } from './errors/annotate.js';
export { type Attachment, attachment } from './errors/attachment.js';
export { forEachCause, rootCause } from './errors/chain.js';
export type { Breadcrumb, Context, RedactOptions, Severity } from './errors/context.js';
export { type DefinedError, type DefinedErrorClass, defineError } from './errors/define.js';
export { findCause, hasCause } from './errors/find-cause.js';
export { type Frame, parseStack } from './errors/frames.js';
export { joinErrors, MultiErrorBuilder } from './errors/multi.js';
export { addContext, runWithContext } from './errors/scope.js';
export { stackTrace } from './errors/stack.js';
export { must, panic, toError } from './errors/to-error.js';
export { exposeStackTrace, withContext, withStack, wrap } from './errors/wrap.js';
export { compositeHandler } from './hub/composite.js';
export { handlerWithFilter } from './hub/filter.js';
export { handlerFunc } from './hub/func.js';
export { handle } from './hub/handle.js';
export { type Handler, noopHandler } from './hub/handler.js';
export { close, flush } from './hub/lifecycle.js';
export { guard, handleRecover } from './hub/recover.js';
export { handlerWithThrottle, type ThrottleOptions } from './hub/throttle.js';
export { handlerWith, handlerWithPrefix } from './hub/with.js';
export { installCrashHooks } from './process/crash-hooks.js';
export type { CrashHookOptions } from './process/options.js';
export { type FormatOptions, formatReport } from './report/format/format-report.js';
export { fromReport } from './report/from-report.js';
export type { ErrorNode, Json, JsonObject, Report } from './report/report.js';
export type { Limits } from './report/snapshot.js';
export { type ReportOptions, toReport } from './report/to-report.js';

export { type HandledRecord, TestHandler } from './testing/test-handler.js';
