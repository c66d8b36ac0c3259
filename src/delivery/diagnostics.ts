import { warnAboutFailure } from '../diagnostics/callback-failure.js';
import { countReports, RateLimitedWarnings, warn } from '../diagnostics/warnings.js';
import { rootCause } from '../errors/chain.js';
import { joinMessages, messageOf } from '../errors/describe.js';
import { toText } from '../internal/engine.js';
import { exitTasks } from '../internal/event-loop.js';
import { isThenable } from '../internal/safe-access.js';
import { messagePattern } from '../report/message-pattern.js';
import type { Report } from '../report/report.js';
import type { Job } from './job.js';

type Listener = (error: Error, report: Report | undefined) => unknown;

/** Passes problems with sending reports to the handler's `onError` callback, or to stderr if it has none. */
export class Diagnostics {
  /**
   * The error from the most recent send, or `undefined` if that send succeeded. Warnings about unsent reports
   * show this error as the reason.
   */
  lastFailure: Error | undefined;

  readonly #name: string;
  readonly #listener: Listener | undefined;
  readonly #warnings = new RateLimitedWarnings();

  constructor(name: string, listener: Listener | undefined) {
    this.#name = name;
    this.#listener = listener;
  }

  /**
   * Warns that a report was lost. For example, the `outcome` "failed" and the `reason` "HTTP 401" produce
   * "sentry: 1 report failed: HTTP 401".
   */
  lost(outcome: string, reason: Error | string, job?: Job): void {
    const why = describeFailure(reason);
    if (!this.#listener || exitTasks().isRunning) this.#warn(outcome, why);
    else this.#callOnError(`${countReports(1)} ${outcome}: ${why}`, reason, job && reportOf(job));
  }

  /** Warns about a problem with the on-disk queue that is not specific to one report, such as a full disk. */
  spoolProblem(text: string, cause: Error): void {
    if (!this.#listener) warn(`${this.#name}: ${text}: ${describeFailure(cause)}`);
    else this.#callOnError(`${text}: ${describeFailure(cause)}`, cause, undefined);
  }

  /**
   * Warns on stderr that a report is delayed, so that an outage does not go unnoticed. If the handler has an
   * `onError` callback, nothing happens: the callback replaces stderr, and is not called for delays.
   */
  delayed(outcome: string, reason: Error): void {
    if (!this.#listener) this.#warn(outcome, describeFailure(reason));
  }

  /**
   * Warns that reports are still unsent when the process exits. This always writes to stderr, because
   * `onError` may be async and would have no time to run.
   */
  unsent(jobs: Job[]): void {
    if (jobs.length === 0) return;
    const suppressed = jobs.reduce((sum, job) => sum + suppressedBy(job), 0);
    const suffix = suppressed > 0 ? `, including a summary of ${suppressed} suppressed errors` : '';
    warn(`${this.#name}: ${countReports(jobs.length)} unsent at exit${suffix}: ${this.#whyUnsent()}`);
  }

  /**
   * Warns that a flush ended with reports still unsent. Edge runtimes such as Cloudflare Workers have no exit
   * event and may never run this instance again, so this can be the last chance to warn.
   */
  leftUnsent(count: number): void {
    warn(
      `${this.#name}: ${countReports(count)} still unsent, and waiting for a later flush: ${this.#whyUnsent()}`,
    );
  }

  flush(): void {
    this.#warnings.flush();
  }

  #whyUnsent(): string {
    return this.lastFailure ? describeFailure(this.lastFailure) : 'no response yet';
  }

  #warn(outcome: string, why: string): void {
    // Similar warnings share one rate limit. `messagePattern` removes numbers, so messages that differ only
    // in a number count as similar. HTTP errors skip it, so that "HTTP 401" and "HTTP 500" each get their own
    // warning.
    const topic = outcome + (why.startsWith('HTTP ') ? why : messagePattern(why));
    this.#warnings.warn(topic, (count) => `${this.#name}: ${countReports(count)} ${outcome}: ${why}`);
  }

  #callOnError(text: string, reason: Error | string, report: Report | undefined): void {
    const fail = (failure: unknown): void => warnAboutFailure(`onError of ${this.#name}`, failure, { error });
    const error = new Error(`${this.#name}: ${text}`, typeof reason === 'string' ? {} : { cause: reason });
    try {
      const result = this.#listener?.(error, report);
      if (isThenable(result)) result.then(undefined, fail);
    } catch (failure) {
      fail(failure);
    }
  }
}

/**
 * Returns the message of a failure, followed by the message of its root cause if that adds information. A
 * message such as "fetch failed" does not explain the problem by itself.
 */
export function describeFailure(reason: Error | string): string {
  const [outer, root] = [messageOf(reason), messageOf(rootCause(reason))];
  return outer.includes(root) ? outer : joinMessages(outer, root);
}

function reportOf({ memory }: Job): Report | undefined {
  return memory && JSON.parse(toText(memory.json));
}

/**
 * `handlerWithThrottle` replaces many repeated errors with one summary report. Returns how many errors such a
 * report stands for, or 0 for other reports. If the summary is unsent at exit, errhub's warning shows this
 * number.
 */
function suppressedBy(job: Job): number {
  const count =
    job.memory && toText(job.memory.json).includes('"suppressed":') ? reportOf(job)?.context.suppressed : 0;
  return typeof count === 'number' ? count : 0;
}
