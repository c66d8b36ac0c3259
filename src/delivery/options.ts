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
import type { Report } from '../report/report.js';
import { BACKEND_RULES, type BackendOptions } from './report-maker.js';

/** Where reports wait on disk, and for how long. */
export interface SpoolOptions {
  directory: string;
  /** For this backend's destination. Default: 256 MiB. A file counts in whole blocks of 4 KiB. */
  maxBytes?: number | undefined;
  /** Default: seven days. */
  maxAgeMs?: number | undefined;
}

/** The options of every remote backend. */
export interface DeliveryOptions extends BackendOptions {
  /** Sends at once. Default: 8. */
  concurrency?: number | undefined;
  /** Reports in memory. Default: 20,000. They never take more than 64 MiB. Fatal ones have 100 places more. */
  maxQueue?: number | undefined;
  /** After this long a send is aborted. Default: 10,000. */
  sendTimeoutMs?: number | undefined;
  /** Further attempts after the first. Default: 5. */
  retries?: number | undefined;
  /** A directory in which each report is kept until it is settled. Default: none. */
  spool?: string | SpoolOptions | undefined;
  /** Is told of each lost report, and of trouble with the spool, in place of stderr. */
  onError?: ((error: Error, report: Report | undefined) => unknown) | undefined;
}

/** Which deployment of a program a report comes from. */
export interface Deployment {
  environment?: string | undefined;
  release?: string | undefined;
}

/** What `send` gets beside the report. */
export interface SendOptions<Captured = unknown> {
  /** Aborts when the send has taken too long, or the backend is closed. */
  signal: AbortSignal;
  /** The original error, unredacted. A report from the spool has none, and one far back in a queue may not. */
  error: Error | undefined;
  /** What `capture` gave. A report from the spool has nothing. */
  captured?: Captured | undefined;
  /** Set if the report was left in the spool by another process: its `deployment`, as far as it stored one. */
  spooledBy?: Deployment | undefined;
}

/** Options of `deliveryHandler`. */
export interface DeliveryHandlerOptions<Captured = unknown> extends DeliveryOptions {
  /** Names the backend on stderr. */
  name: string;
  /** Resolves once the service has accepted the report, or with `'discarded'` if a filter refused it. */
  // biome-ignore lint/suspicious/noConfusingVoidType: an async function that returns nothing must fit
  send(report: Report, options: SendOptions<Captured>): Promise<void | 'discarded'>;
  /** Tells backends of one name apart in a shared spool: a URL, say. Only a hash of it is stored. */
  destination?: string | undefined;
  /** `false` if `send` has no use for the original error. A long queue then takes far less memory. */
  keepError?: boolean | undefined;
  /** Runs during `handle`, to note what will have changed by the time of the send, such as an SDK's current user. */
  capture?: ((error: Error, context: Context) => Captured) | undefined;
  /** Is stored with each spooled report, as the next release may be the one to send it. */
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
  checkOptions(
    name,
    spool,
    { directory: required(aString), maxBytes: anInteger(4096), maxAgeMs: anInteger(1) },
    'spool.',
  );
}
