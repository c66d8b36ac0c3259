// Replaces pending-reports.ts in the `errhub/browser` build. A report is postponed only after a stack overflow, and
// a browser does not exit before the next microtask, so the postponed reports need no list.
import type { Handler } from './handler.js';

export function deferReport(_handler: Handler, _thrown: unknown, report: () => void): () => void {
  return report;
}

export function settlePendingReports(): void {}
