import type { DeliveryStatus } from '../hub/receiver.js';
import type { AsyncContext } from '../internal/async-context.js';
import type { Report } from '../report/report.js';
import type { Deployment } from './options.js';
import type { SpoolFile } from './spool/format.js';

/**
 * The delivery state of one report, from the `handle` call until the report is delivered or given up. The
 * report itself is in memory (`memory`), on disk (`file`), or both.
 */
export interface Job {
  readonly fatal: boolean;
  /** A browser's report is sent after the server's own reports, and is dropped first when space runs out. */
  readonly isFromBrowser: boolean;
  /** `true` while the report is being sent. It cannot be dropped then. */
  isSending?: boolean;
  readonly status: DeliveryStatus;
  attempts: number;
  memory: JobPayload | undefined;
  file: SpoolFile | undefined;
  /** `true` once errhub has warned that this report is delayed by a lack of file descriptors or memory. */
  wasPostponed?: boolean;
  /** `true` if the report's file was deleted because of the disk size or age limit. It is not saved again. */
  wasEvicted?: boolean;
  /** `true` once this report has been counted in the "unsent at exit" warning. */
  hasWarned?: boolean;
}

export function createJob({ severity, page }: Pick<Report, 'severity' | 'page'>): Job {
  const kind = { fatal: severity === 'fatal', isFromBrowser: page !== undefined };
  return { ...kind, status: { isRemote: true }, attempts: 0, memory: undefined, file: undefined };
}

/**
 * The data kept in memory for one unsent report: the report as UTF-8 JSON, and the other values that `send`
 * needs.
 */
export interface JobPayload {
  readonly json: Uint8Array;
  readonly original?: { deref(): Error | undefined } | undefined;
  /**
   * The async context of the `handle` call. `send` runs in this context, so that an SDK such as Sentry's sees
   * the scope and trace that were active when the error happened.
   */
  readonly origin?: AsyncContext | undefined;
  readonly captured?: unknown;
  readonly spooledBy?: Deployment | undefined;
}
