import type { DeliveryStatus } from '../hub/receiver.js';
import type { AsyncContext } from '../internal/async-context.js';
import type { Deployment } from './options.js';
import type { SpoolFile } from './spool/format.js';

/** One report, from `handle` until it is settled. It is in memory, on disk, or both. */
export interface Job {
  readonly fatal: boolean;
  readonly status: DeliveryStatus;
  attempts: number;
  memory: InMemory | undefined;
  file: SpoolFile | undefined;
  /** A send has failed for want of descriptors or memory, and that has been announced. */
  wasPostponed?: boolean;
  /** The spool has had no room for it. */
  wasEvicted?: boolean;
  /** It has been announced as unsent at exit. */
  hasWarned?: boolean;
}

export function createJob(fatal: boolean): Job {
  return { fatal, status: { isRemote: true }, attempts: 0, memory: undefined, file: undefined };
}

/** A job's report, and all that goes with it to `send`. */
export interface InMemory {
  readonly json: Uint8Array;
  readonly original?: { deref(): Error | undefined } | undefined;
  /** The async context of `handle`, which holds the vendor's scope and the trace. */
  readonly origin?: AsyncContext | undefined;
  readonly captured?: unknown;
  readonly spooledBy?: Deployment | undefined;
}
