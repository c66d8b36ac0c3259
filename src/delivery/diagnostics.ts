import { warnAboutFailure } from '../diagnostics/callback-failure.js';
import { countReports, RateLimitedWarnings, warn } from '../diagnostics/warnings.js';
import { rootCause } from '../errors/chain.js';
import { joinMessages, messageOf } from '../errors/describe.js';
import { toText } from '../internal/engine.js';
import { exitTasks } from '../internal/event-loop.js';
import { isThenable } from '../internal/safe-access.js';
import { messagePattern } from '../report/group.js';
import type { Report } from '../report/report.js';
import type { Job } from './job.js';

type Listener = (error: Error, report: Report | undefined) => unknown;

/** Tells of a backend's troubles: to its `onError` if it has one, and else on stderr. */
export class Diagnostics {
  /** Of the latest send, unless that succeeded. It explains why reports are unsent. */
  lastFailure: Error | undefined;

  readonly #name: string;
  readonly #listener: Listener | undefined;
  readonly #warnings = new RateLimitedWarnings();

  constructor(name: string, listener: Listener | undefined) {
    this.#name = name;
    this.#listener = listener;
  }

  /** "sentry: 3 reports failed: HTTP 401", where `fate` is "failed". */
  lost(outcome: string, reason: Error | string, job?: Job): void {
    const why = describeFailure(reason);
    if (!this.#listener || exitTasks().isRunning) this.#warn(outcome, why);
    else this.#callOnError(`${countReports(1)} ${outcome}: ${why}`, reason, job && reportOf(job));
  }

  /** What no single report is the subject of. */
  spoolProblem(text: string, cause: Error): void {
    if (!this.#listener) warn(`${this.#name}: ${text}: ${describeFailure(cause)}`);
    else this.#callOnError(`${text}: ${describeFailure(cause)}`, cause, undefined);
  }

  /** Nothing is lost, so this is not for `onError`; but somebody should know of an outage. */
  delayed(outcome: string, reason: Error): void {
    if (!this.#listener) this.#warn(outcome, describeFailure(reason));
  }

  /** At exit it is too late for `onError`, which may be async. */
  unsent(jobs: Job[]): void {
    if (jobs.length === 0) return;
    const suppressed = jobs.reduce((sum, job) => sum + suppressedBy(job), 0);
    const suffix = suppressed > 0 ? `, standing for ${suppressed} suppressed errors` : '';
    warn(`${this.#name}: ${countReports(jobs.length)} unsent at exit${suffix}: ${this.#whyUnsent()}`);
  }

  /** On a host that may never run this code again, a flush that gives up is the last chance to say so. */
  leftUnsent(count: number): void {
    warn(`${this.#name}: ${countReports(count)} unsent, and left to a later flush: ${this.#whyUnsent()}`);
  }

  flush(): void {
    this.#warnings.flush();
  }

  #whyUnsent(): string {
    return this.lastFailure ? describeFailure(this.lastFailure) : 'no answer yet';
  }

  #warn(outcome: string, why: string): void {
    // Each status is a topic of its own, although it is a number.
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

/** "fetch failed" alone would not help, so the root's message is added. */
export function describeFailure(reason: Error | string): string {
  const [outer, root] = [messageOf(reason), messageOf(rootCause(reason))];
  return outer.includes(root) ? outer : joinMessages(outer, root);
}

function reportOf({ memory }: Job): Report | undefined {
  return memory && JSON.parse(toText(memory.json));
}

/** A throttle's summary stands for many errors, whose count must not vanish with it. */
function suppressedBy(job: Job): number {
  const count =
    job.memory && toText(job.memory.json).includes('"suppressed":') ? reportOf(job)?.context.suppressed : 0;
  return typeof count === 'number' ? count : 0;
}
