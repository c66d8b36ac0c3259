import { warnAboutFailure } from '../diagnostics/callback-failure.js';
import type { Severity } from '../errors/context.js';
import { createHandler } from '../hub/create-handler.js';
import type { Handler } from '../hub/handler.js';
import { tryFlush } from '../hub/receiver.js';
import { aFunction, aString, check, checkOptions, required } from '../internal/options.js';
import { PendingWork } from '../internal/pending-work.js';
import { allTrue } from '../internal/time.js';
import type { GroupedReport } from '../report/report.js';
import { severityOf } from '../report/reserved-keys.js';
import { BACKEND_RULES, type BackendOptions, reportMaker } from './report-maker.js';

/** Options for {@link reportHandler}. */
export interface ReportHandlerOptions extends BackendOptions {
  /** The handler's name, such as "audit". It appears in errhub's warnings and error messages. */
  name: string;
  /** Writes one report to the destination. If it returns a promise, flushing the handler waits for it. */
  write(report: GroupedReport): unknown;
  /**
   * Return `false` to skip errors of this severity. This is called before the report is built, so skipped
   * errors cost very little. Default: all severities are written.
   */
  enabled?: ((severity: Severity) => boolean) | undefined;
  /**
   * Waits until buffered reports have been written, and resolves with `false` if that takes longer than
   * `timeoutMs`. This is only needed if the destination buffers its output.
   */
  flush?: ((timeoutMs: number) => Promise<boolean>) | undefined;
}

/**
 * Creates a backend (a handler that outputs reports) for a local destination, such as a logger or a file.
 * errhub builds the redacted report and passes it directly to `write`, without a queue or retries. For a
 * remote service, use `deliveryHandler`.
 *
 * @param options - The backend's `name`, its `write` function, and optional settings.
 * @returns A handler to pass to `handle`.
 * @throws `TypeError` if the options are invalid.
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
      // The warning does not include the original error, because `beforeSend` may have been meant to remove
      // private data from it.
      return warnAboutFailure(`beforeSend of ${name}`, built.failure, { context: occurrence.context });
    },
    flush: (timeoutMs) => allTrue([tryFlush(flush, timeoutMs), withheld.flush(0)]),
  });
}
