// `errhub/backend`: what the built-in backends need beyond `errhub` itself, and yours may too.

export { hash } from './base/hash.js';
export { checkOwnOptions, type Rule as OptionRule } from './base/options.js';
export { poll } from './base/time.js';
export { type ReportHandlerOptions, reportHandler } from './delivery/report-handler.js';
export { pendingReport, settlePendingReports } from './hub/pending-reports.js';
export { sayChanged } from './output/announce.js';
export { type TextOutput, textOutput } from './output/text-output.js';
export { onRequest } from './platform/sends.js';
export { groupOf, messagePattern } from './report/group.js';
export { framesOf, type ReportFrame, type SourceLines, sourceOf } from './report/source.js';
