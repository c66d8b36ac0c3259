import type { Pause } from './backoff.js';
import type { Job } from './job.js';

/** Decides which job is sent when. */
export interface Scheduler {
  /** Sends the job, but never on the caller's time. */
  add(job: Job): void;
  /** Takes back a job that is not being sent. */
  withdraw(job: Job): void;
  /** Keeps the process alive for the jobs so far, for as long as they make progress. */
  holdProcess(): void;
  /** Does what it takes for the jobs to be sent while somebody waits for them, and gives that wait's outcome. */
  attend(waiting: Promise<boolean>): Promise<boolean>;
  /** Starts nothing more, and says no more about any job. */
  stop(): void;
}

/** What a {@link Scheduler} works with. */
export interface SchedulerOptions {
  concurrency: number;
  retries: number;
  sendTimeoutMs: number;
  pause: Pause;
  /** One attempt. It must reject as soon as `signal` aborts. */
  send(job: Job, signal: AbortSignal): Promise<unknown>;
  sent(job: Job, result: unknown): void;
  /** The job has failed, and will be tried again. */
  postponed(job: Job, failure: Error): void;
  /** `mayPass` is true if the job only ran out of retries. */
  failed(job: Job, failure: Error, mayPass: boolean): void;
}
