// Replaces pending-reports.ts in the `errhub/browser` build. That file lists postponed reports, so that they
// can be sent before the process exits. A browser needs no list: it postpones a report only after a stack
// overflow, and only until the next microtask.
import type { Handler } from './handler.js';

export function deferReport(_handler: Handler, _thrown: unknown, report: () => void): () => void {
  return report;
}

export function settlePendingReports(): void {}
