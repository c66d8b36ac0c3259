import { asError } from '../errors/to-error.js';
import { say } from '../hub/announce.js';
import { announceFailure } from '../hub/contain.js';
import type { Handler } from '../hub/handler.js';
import { flush } from '../hub/lifecycle.js';
import { countdown } from '../runtime/deadline.js';
import { atExit } from '../runtime/exit.js';
import { stderr, stdout } from '../runtime/stdio.js';
import { reportUnhandled, type Unhandled } from './report-unhandled.js';
import { runFor } from './watchdog.js';

/** How a crash ends. */
export interface CrashPlan {
  handler: Handler;
  timeoutMs: number;
  exitCode: number;
  onCrash: ((error: Error) => unknown) | undefined;
}

/** A dying program often goes on throwing. Beyond this many, its errors are only counted. */
const MAX_REPORTED = 10;

/** The time from the first uncaught error until the process, or the worker, is gone. */
export class Crash {
  readonly #plan: CrashPlan;
  readonly #first: unknown;
  readonly #timeLeft: () => number;
  readonly #deadline: NodeJS.Timeout;
  readonly #reported = new Set<unknown>();
  #unreported = 0;
  #ended = false;

  constructor(plan: CrashPlan, first: unknown) {
    this.#plan = plan;
    this.#first = first;
    this.#timeLeft = countdown(plan.timeoutMs);
    // This timer is also what keeps the process from ending, with code 0, in the middle of the flush.
    this.#deadline = setTimeout(() => this.#end(), plan.timeoutMs);
    stdout.deadline = stderr.deadline = performance.now() + plan.timeoutMs;
    // The program may call `process.exit(0)` meanwhile, or set the code in an 'exit' listener.
    process.exit = process.exit.bind(process, plan.exitCode);
    process.on('exit', () => {
      if (this.#unreported > 0) {
        say(`${this.#unreported} more uncaught errors during the crash were not reported`);
      }
      process.exitCode = plan.exitCode;
    });
  }

  /** Runs the program's code, which can then neither throw nor outlast the deadline. */
  guarded(culprit: string, fn: () => void): void {
    runFor(this.#timeLeft(), culprit, fn);
  }

  report(thrown: unknown, origin: Unhandled['origin']): void {
    if (this.#reported.has(thrown)) return;
    if (this.#reported.size >= MAX_REPORTED) {
      this.#unreported++;
      return;
    }
    this.#reported.add(thrown);
    const error = asError(thrown);
    reportUnhandled(this.#plan.handler, error, { severity: 'fatal', origin, timeoutMs: this.#timeLeft() });
    if (this.#reported.size === 1) void this.#windUp(error);
  }

  async #windUp(error: Error): Promise<void> {
    const { handler, onCrash } = this.#plan;
    // The report must not wait for a clean-up that may hang, and the clean-up may report more.
    if (onCrash) await Promise.all([flush(handler, this.#timeLeft()), this.#cleanUp(onCrash, error)]);
    for (let flushed = 0; flushed < this.#reported.size; ) {
      flushed = this.#reported.size;
      await flush(handler, this.#timeLeft());
    }
    this.#end();
  }

  async #cleanUp(onCrash: (error: Error) => unknown, error: Error): Promise<void> {
    let result: Promise<unknown> | undefined;
    this.guarded('onCrash', () => {
      result = (async () => onCrash(error))();
    });
    await result?.catch((failure) => announceFailure(failure, undefined, 'onCrash'));
  }

  #end(): void {
    if (this.#ended) return;
    this.#ended = true;
    clearTimeout(this.#deadline);
    // Loaded only now, as it would add a fifth to the time that importing errhub takes.
    if (process.getBuiltinModule('node:worker_threads').isMainThread) exit();
    // In a worker, `process.exit` would hide the error from the parent, so it is thrown again with nobody listening.
    process.removeAllListeners('uncaughtException').removeAllListeners('uncaughtExceptionMonitor');
    process.nextTick(() => {
      throw this.#first;
    });
  }
}

function exit(): never {
  try {
    process.exit();
  } catch (failure) {
    // An 'exit' listener threw. Node does not call them a second time, so ours are run by hand.
    announceFailure(failure, undefined, "an 'exit' listener");
    atExit.run();
    process.exit();
  }
}
