import { announceFailure } from '../diagnostics/callback-failure.js';
import { say } from '../diagnostics/warnings.js';
import { asError } from '../errors/to-error.js';
import type { Handler } from '../hub/handler.js';
import { windUp } from '../hub/lifecycle.js';
import { captureAsyncContext } from '../internal/async-context.js';
import { exitTasks, whenIdle } from '../internal/event-loop.js';
import { builtin, process } from '../internal/runtime.js';
import { peek } from '../internal/safe-access.js';
import { flushSentry } from '../internal/sentry.js';
import { stderr, stdout } from '../internal/stdio.js';
import { countdown, inTime } from '../internal/time.js';
import { reportUnhandled, type Unhandled } from './report-unhandled.js';

/** How a crash ends. */
export interface CrashPlan {
  handler: Handler;
  timeoutMs: number;
  exitCode: number;
  onCrash: ((error: Error) => unknown) | undefined;
}

/** A dying program often goes on throwing. Beyond this many, its errors are only counted. */
const MAX_REPORTED = 10;
/** The part of the time for which other listeners may be held back. The rest is theirs. */
const REPORT_SHARE = 2 / 3;

/** The time from the first uncaught error until the process, or the worker, is gone. */
export class Crash {
  readonly #plan: CrashPlan;
  readonly #first: unknown;
  readonly #timeLeft: () => number;
  readonly #deadline: NodeJS.Timeout;
  readonly #reported = new Set<unknown>();
  /** The calls of other listeners that wait for the report. `undefined` once they have been let go. */
  #heldBack: (() => void)[] | undefined = [];
  /** Whether a listener other than Sentry's was called. errhub cannot tell when such a listener has finished. */
  #hasProgramListeners = false;
  #unreported = 0;
  #ended = false;

  constructor(plan: CrashPlan, first: unknown) {
    this.#plan = plan;
    this.#first = first;
    this.#timeLeft = countdown(plan.timeoutMs);
    // This timer is also what keeps the process from ending, with code 0, in the middle of the flush.
    this.#deadline = setTimeout(() => this.#end(), plan.timeoutMs);
    stdout().deadline = stderr().deadline = performance.now() + plan.timeoutMs;
    // The crash may be that of an 'exit' listener, and then nothing runs after this.
    process.exitCode = plan.exitCode;
    // The program may call `process.exit(0)` meanwhile, or set the code in an 'exit' listener.
    process.exit = process.exit.bind(process, plan.exitCode);
    process.on('exit', () => {
      if (this.#unreported > 0) {
        say(`${this.#unreported} more uncaught errors during the crash were not reported`);
      }
      process.exitCode = plan.exitCode;
    });
  }

  /** Calls another listener after the report has been sent. If the listener throws, errhub prints a warning. */
  holdBack(culprit: string, listener: () => void, isSentry: boolean): void {
    this.#hasProgramListeners ||= !isSentry;
    const origin = captureAsyncContext();
    function call(): void {
      try {
        origin.runInAsyncScope(listener);
      } catch (failure) {
        announceFailure(culprit, failure);
      }
    }
    if (this.#heldBack) this.#heldBack.push(call);
    else call();
  }

  report(thrown: unknown, origin: Unhandled['origin']): void {
    // A closed pipe or a full disk fails each later call in the same way. Without the hooks there would be none.
    const syscall = peek(thrown, 'syscall');
    const trouble = typeof syscall === 'string' ? `${syscall} ${peek(thrown, 'code')}` : thrown;
    if (this.#reported.has(trouble)) return;
    if (this.#reported.size >= MAX_REPORTED) {
      this.#unreported++;
      return;
    }
    this.#reported.add(trouble);
    const error = asError(thrown);
    reportUnhandled(this.#plan.handler, error, { severity: 'fatal', origin });
    if (this.#reported.size === 1) void this.#conclude(error);
  }

  async #conclude(error: Error): Promise<void> {
    const { handler, onCrash } = this.#plan;
    // The report must not wait for a clean-up that may hang, and the clean-up may report more.
    const first = Promise.all([windUp(handler, this.#timeLeft()), onCrash && this.#cleanUp(onCrash, error)]);
    await inTime(first.then(Boolean), this.#timeLeft() * REPORT_SHARE);

    const hadListeners = this.#letListenersGo();
    await first;

    for (let flushed = 0; flushed < this.#reported.size; ) {
      flushed = this.#reported.size;
      await windUp(handler, this.#timeLeft());
    }
    if (hadListeners && !this.#hasProgramListeners) await flushSentry(this.#timeLeft());
    if (!this.#hasProgramListeners) return this.#end();
    // What the listeners have started may go on until it is done, or until the deadline.
    this.#deadline.unref();
    whenIdle.add(() => this.#end());
  }

  /** Tells whether there were any. */
  #letListenersGo(): boolean {
    const calls = this.#heldBack ?? [];
    this.#heldBack = undefined;
    for (const call of calls) call();
    return calls.length > 0;
  }

  async #cleanUp(onCrash: (error: Error) => unknown, error: Error): Promise<void> {
    try {
      await onCrash(error);
    } catch (failure) {
      announceFailure('onCrash', failure);
    }
  }

  #end(): void {
    if (this.#ended) return;
    this.#ended = true;
    clearTimeout(this.#deadline);
    this.#letListenersGo();
    // Loaded only now, as it would add a fifth to the time that importing errhub takes.
    if (builtin('node:worker_threads').isMainThread) exit();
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
    announceFailure("an 'exit' listener", failure);
    exitTasks().run();
    process.exit();
  }
}
