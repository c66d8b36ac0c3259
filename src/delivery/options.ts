import type { Context } from '../errors/context.js';
import {
  aBoolean,
  aDirectory,
  aDuration,
  aFunction,
  anInteger,
  anObject,
  aString,
  check,
  checkOptions,
  required,
} from '../internal/options.js';
import type { GroupedReport, Report } from '../report/report.js';
import { BACKEND_RULES, type BackendOptions } from './report-maker.js';

/** Options for the spool, the on-disk queue that keeps unsent reports across outages and restarts. */
export interface SpoolOptions {
  /** The directory for the report files. It is created if needed, and several processes can share it. */
  directory: string;
  /**
   * The maximum disk space for this handler's unsent reports, in bytes. Default: 256 MiB.
   *
   * Each file's size is rounded up to a multiple of 4 KiB. When the limit is reached, the oldest reports are
   * deleted first, and fatal reports last.
   */
  maxBytes?: number | undefined;
  /** How long an unsent report is kept on disk, in milliseconds. Default: seven days. */
  maxAgeMs?: number | undefined;
}

/** The options of every handler that sends reports to a remote service, such as `sentryHandler`. */
export interface DeliveryOptions extends BackendOptions {
  /** The maximum number of reports that are sent at the same time, not counting fatal reports. Default: 8. */
  concurrency?: number | undefined;
  /**
   * The maximum number of unsent reports in memory. Their total size is also limited to 64 MiB. When the
   * queue is full, new reports are dropped, or wait on disk if the `spool` option names a directory for them.
   * Up to 100 fatal reports can exceed these limits. Default: 20,000.
   */
  maxQueue?: number | undefined;
  /** The timeout for one attempt to send a report, in milliseconds. Default: 10,000. */
  sendTimeoutMs?: number | undefined;
  /** How many times a failed send is retried, with exponential backoff. Default: 5. */
  retries?: number | undefined;
  /**
   * Saves each report to disk until it is delivered or given up, so that reports survive outages and
   * restarts. Pass a directory path or an options object. Default: reports are kept only in memory.
   */
  spool?: string | SpoolOptions | undefined;
  /**
   * Called when a report is lost or the spool (the on-disk queue) has a problem. `report` is the affected
   * report, if it is available. By default, errhub writes these warnings to stderr. The warning about reports
   * that are unsent when the process exits always goes to stderr.
   */
  onError?: ((error: Error, report: Report | undefined) => unknown) | undefined;
}

/** The environment and release of the application that created a report. */
export interface Deployment {
  /** The name of the environment, such as "production". */
  environment?: string | undefined;
  /** The version of the application, such as "1.4.2" or a commit hash. */
  release?: string | undefined;
}

/** The second argument of the `send` function that is passed to `deliveryHandler`. */
export interface SendOptions<Captured = unknown> {
  /** Aborts when the send times out or the handler is closed. Pass this signal to `fetch`. */
  signal: AbortSignal;
  /**
   * The original error object, without redaction. This is `undefined` if `keepError` is `false` or the report
   * was loaded from disk. In a queue of more than 1,000 reports, the error may also have been garbage
   * collected.
   */
  error: Error | undefined;
  /** The value that the `capture` option returned. This is `undefined` if the report was loaded from disk. */
  captured?: Captured | undefined;
  /**
   * Set if another process created this report and left it on disk. Holds the environment and release of that
   * process (its `deployment` option), or an empty object if it had none.
   */
  spooledBy?: Deployment | undefined;
}

/** Options for `deliveryHandler`. */
export interface DeliveryHandlerOptions<Captured = unknown> extends DeliveryOptions {
  /** The handler's name, such as "webhook". It appears in errhub's warnings and error messages. */
  name: string;
  /**
   * Sends one report. Resolve when the service has accepted the report, or resolve with `'discarded'` if a
   * filter dropped it on purpose. If the promise rejects, the report is retried. Reject with a
   * `DeliveryError` to prevent or delay the retry.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: an async function that returns nothing must fit
  send(report: GroupedReport, options: SendOptions<Captured>): Promise<void | 'discarded'>;
  /**
   * Identifies where the reports go, for example a URL. Handlers with the same `name` that store unsent
   * reports in the same directory (the `spool` option) need different values, or they will send each other's
   * reports. Only a hash of the value is stored.
   */
  destination?: string | undefined;
  /**
   * Whether to keep the original error object and pass it to `send`. Set this to `false` if `send` does not
   * need it, so that a long queue uses much less memory. Default: `true`.
   */
  keepError?: boolean | undefined;
  /**
   * Called synchronously during `handle`, to record state that may change before the report is sent, such as
   * an SDK's current user. `send` receives the result as `captured`. This is also called for errors that are
   * not sent because of rate limiting by `handlerWithThrottle`.
   */
  capture?: ((error: Error, context: Context) => Captured) | undefined;
  /**
   * The application's environment and release. They are saved with each report on disk, because a newer
   * release may be the one that sends the report. `send` then receives them as `spooledBy`.
   */
  deployment?: Deployment | undefined;
}

export function checkDeliveryOptions(options: DeliveryHandlerOptions): void {
  check('deliveryHandler', 'name', options?.name, aString);
  const { name, spool } = options;
  checkOptions(name, options, {
    ...BACKEND_RULES,
    name: aString,
    send: required(aFunction),
    capture: aFunction,
    deployment: anObject,
    destination: aString,
    keepError: aBoolean,
    concurrency: anInteger(1),
    maxQueue: anInteger(1),
    sendTimeoutMs: aDuration,
    retries: anInteger(0),
    spool: aDirectory((value) => aString.accepts(value) || anObject.accepts(value)),
    onError: aFunction,
  });
  if (typeof spool !== 'object') return;
  const spoolRules = { directory: required(aString), maxBytes: anInteger(4096), maxAgeMs: anInteger(1) };
  checkOptions(name, spool, spoolRules, 'spool.');
}
