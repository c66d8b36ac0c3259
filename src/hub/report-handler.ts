import type { Severity } from '../errors/context.js';
import { REPORT_RULES, type ReportOptions, reportSettings } from '../report/options.js';
import type { Report } from '../report/report.js';
import { severityOf } from '../report/steering.js';
import { buildReport } from '../report/to-report.js';
import { aFunction, aString, check, checkOptions } from '../runtime/options.js';
import { noteSecretKeys } from './contain.js';
import { createHandler } from './create.js';
import type { Handler } from './handler.js';

/** Options of {@link reportHandler}. */
export interface ReportHandlerOptions extends ReportOptions {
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
  check(name, 'write', write, aFunction);
  checkOptions(name, options, {
    ...REPORT_RULES,
    name: aString,
    write: aFunction,
    enabled: aFunction,
    flush: aFunction,
  });
  const settings = reportSettings(name, options);

  return createHandler({
    handle(error, context) {
      noteSecretKeys(error, options.redact);
      return enabled && !enabled(severityOf(context))
        ? undefined
        : write(buildReport(error, context, settings));
    },
    flush,
  });
}
