// The `errhub/backend` entry point. It exports helpers for writing a backend, which is a handler that sends
// reports to a service or a logger. The built-in backends use the same helpers.

export { type ReportHandlerOptions, reportHandler } from './delivery/report-handler.js';
export { type TextOutput, textOutput } from './diagnostics/text-output.js';
export { sayChanged } from './diagnostics/warnings.js';
export { pendingReport, settlePendingReports } from './hub/pending-reports.js';
export { onRequest } from './internal/backend-requests.js';
export { hash } from './internal/hash.js';
export { checkOwnOptions, type Rule as OptionRule } from './internal/options.js';
export { poll } from './internal/time.js';
export { groupOf } from './report/grouping/group.js';
export { messagePattern } from './report/message-pattern.js';
export { serializeReport } from './report/serialize.js';
export { framesOf, type ReportFrame, type SourceLines, sourceOf } from './report/source.js';
