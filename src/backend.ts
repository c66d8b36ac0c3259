// `errhub/backend`: what the built-in backends need beyond `errhub` itself, and yours may too.

export { onRequest } from './delivery/requests.js';
export { type TextOutput, textOutput } from './hub/output.js';
export { type ReportHandlerOptions, reportHandler } from './hub/report-handler.js';
export { messagePattern } from './report/pattern.js';
export { framesOf, type ReportFrame, type SourceLines, sourceOf } from './report/source.js';
