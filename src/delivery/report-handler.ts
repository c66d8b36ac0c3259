import { warnAboutFailure } from '../diagnostics/callback-failure.js';
import type { Severity } from '../errors/context.js';
import { createHandler } from '../hub/create-handler.js';
import type { Handler } from '../hub/handler.js';
import { succeeds } from '../hub/receiver.js';
import { PendingWork } from '../internal/backlog.js';
import { aFunction, aString, check, checkOptions, required } from '../internal/options.js';
import { allTrue } from '../internal/time.js';
import type { Report } from '../report/report.js';
import { severityOf } from '../report/reserved-keys.js';
import { BACKEND_RULES, type BackendOptions, reportMaker } from './report-maker.js';

/** Options of {@link reportHandler}. */
export interface ReportHandlerOptions extends BackendOptions {
  /** Names the backend in errors about its options. */
  name: string;
  /** Writes one report. It may return a promise. */
  write(report: Report): unknown;
  /** If this says no, the report is not even made. */
  enabled?: ((severity: Severity) => boolean) | undefined;
  /** Waits until what was written is safe. */
  flush?: ((timeoutMs: number) => Promise<boolean>) | undefined;
}

/**
 * Makes a backend for a local destination, such as a logger, that needs no queue and no retries.
 *
 * @example
 * const audit = reportHandler({ name: 'audit', write: (report) => appendFileSync(path, `${report.id}\n`) });
 */
export function reportHandler(options: ReportHandlerOptions): Handler {
  check('reportHandler', 'name', options?.name, aString);
  const { name, write, enabled, flush = async () => true } = options;
  checkOptions(name, options, {
    ...BACKEND_RULES,
    name: aString,
    write: required(aFunction),
    enabled: aFunction,
    flush: aFunction,
  });
  const make = reportMaker(name, options);
  const withheld = new PendingWork();

  let isDiscarded = false;
  return createHandler({
    name,
    latest: () => ({ isRemote: false, ...(isDiscarded && { outcome: 'discarded' }) }),
    receive(occurrence) {
      isDiscarded = enabled !== undefined && !enabled(severityOf(occurrence.context));
      if (isDiscarded) return undefined;
      const built = make(occurrence);
      if (!('outcome' in built)) return write(built.take());
      isDiscarded = built.outcome === 'discarded';
      if (isDiscarded) return undefined;
      withheld.recordLoss();
      // The error is not quoted, as that may be just what the hook was to prevent.
      return warnAboutFailure(`beforeSend of ${name}`, built.failure, { context: occurrence.context });
    },
    flush: (timeoutMs) => allTrue([succeeds(flush, timeoutMs), withheld.flush(0)]),
  });
}
