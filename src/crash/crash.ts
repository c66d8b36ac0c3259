import { warnAboutFailure } from '../diagnostics/callback-failure.js';
import { warn } from '../diagnostics/warnings.js';
import { asError } from '../errors/to-error.js';
import type { Handler } from '../hub/handler.js';
import { flushBeforeExit } from '../hub/lifecycle.js';
import { captureAsyncContext } from '../internal/async-context.js';
import { exitTasks, idleTasks } from '../internal/event-loop.js';
import { builtin, process } from '../internal/runtime.js';
import { safeGet } from '../internal/safe-access.js';
import { flushSentry } from '../internal/sentry.js';
import { stderr, stdout } from '../internal/stdio.js';
import { countdown, withTimeout } from '../internal/time.js';
import { reportUnhandled, type Unhandled } from './report-unhandled.js';

/** The settings that control how the process exits after an uncaught error. */
export interface CrashSettings {
  handler: Handler;
  timeoutMs: number;
  exitCode: number;
  onCrash: ((error: Error) => unknown) | undefined;
}

/**
 * The maximum number of uncaught errors to report during one crash. A crashing application often keeps
 * throwing, so any further errors are only counted.
 */
const MAX_REPORTED = 10;
/**
 * The fraction of `timeoutMs` (the time allowed between a crash and the exit) for which errhub may delay
 * other `uncaughtException` and `unhandledRejection` listeners while it sends the report. Those listeners get
 * the remaining time.
 */
const REPORT_SHARE = 2 / 3;

/**
 * Manages the shutdown after an uncaught error. It reports the error, flushes the handler, calls the other
 * error listeners, and then ends the process or worker thread.
 */
export class Crash {
  readonly #settings: CrashSettings;
  readonly #firstError: unknown;
  readonly #timeLeft: () => number;
  readonly #deadline: NodeJS.Timeout;
  readonly #reported = new Set<unknown>();
  /**
   * The calls to other error listeners, delayed until the report is sent. `undefined` after they have run.
   */
  #deferred: (() => void)[] | undefined = [];
  /**
   * True if the application has its own listener for the crash, not counting Sentry's. errhub cannot tell
   * when such a listener has finished its asynchronous work.
   */
  #hasProgramListeners = false;
  #unreported = 0;
  #ended = false;

  constructor(settings: CrashSettings, firstError: unknown) {
    this.#settings = settings;
    this.#firstError = firstError;
    this.#timeLeft = countdown(settings.timeoutMs);
    // This timer ends the process after `timeoutMs`. It also keeps the process alive, which could otherwise
    // exit with code 0 while the crash report is still being sent.
    this.#deadline = setTimeout(() => this.#end(), settings.timeoutMs);
    stdout().deadline = stderr().deadline = performance.now() + settings.timeoutMs;
    // Set the exit code immediately. If an 'exit' listener threw the error, no later code will run.
    process.exitCode = settings.exitCode;
    // Enforce the exit code, even if the application calls `process.exit(0)` while the report is being sent,
    // or changes the code in an 'exit' listener.
    process.exit = process.exit.bind(process, settings.exitCode);
    process.on('exit', () => {
      if (this.#unreported > 0) {
        warn(`${this.#unreported} more uncaught errors during the crash were not reported`);
      }
      process.exitCode = settings.exitCode;
    });
  }

  /**
   * Delays a call to another error listener until the report has been sent. If the listener throws, errhub
   * prints a warning that names `source`.
   */
  holdBack(source: string, listener: () => void, isSentry: boolean): void {
    this.#hasProgramListeners ||= !isSentry;
    const origin = captureAsyncContext();
    function call(): void {
      try {
        origin.runInAsyncScope(listener);
      } catch (failure) {
        warnAboutFailure(source, failure);
      }
    }
    if (this.#deferred) this.#deferred.push(call);
    else call();
  }

  report(thrown: unknown, origin: Unhandled['origin']): void {
    // Report each kind of system error, such as `write EPIPE`, only once. A closed pipe or a full disk makes
    // every later call fail in the same way, and those calls only happen because errhub delays the exit.
    const syscall = safeGet(thrown, 'syscall');
    const errorKey = typeof syscall === 'string' ? `${syscall} ${safeGet(thrown, 'code')}` : thrown;
    if (this.#reported.has(errorKey)) return;
    if (this.#reported.size >= MAX_REPORTED) {
      this.#unreported++;
      return;
    }
    this.#reported.add(errorKey);
    const error = asError(thrown);
    reportUnhandled(this.#settings.handler, error, { severity: 'fatal', origin });
    if (this.#reported.size === 1) void this.#flushAndExit(error);
  }

  async #flushAndExit(error: Error): Promise<void> {
    const { handler, onCrash } = this.#settings;
    // Send the crash report and run the application's `onCrash` callback in parallel, because the callback
    // may hang. The handler is flushed again below, because the callback may report more errors.
    const flushing = flushBeforeExit(handler, this.#timeLeft());
    const initialWork = Promise.all([flushing, onCrash && this.#cleanUp(onCrash, error)]);
    await withTimeout(initialWork.then(Boolean), this.#timeLeft() * REPORT_SHARE);

    const hadListeners = this.#runDeferredListeners();
    await initialWork;

    for (let flushed = 0; flushed < this.#reported.size; ) {
      flushed = this.#reported.size;
      await flushBeforeExit(handler, this.#timeLeft());
    }
    if (hadListeners && !this.#hasProgramListeners) await flushSentry(this.#timeLeft());
    if (!this.#hasProgramListeners) return this.#end();
    // The application's listeners may have started asynchronous work. Exit when the event loop is empty or
    // when the timeout is reached, whichever comes first.
    this.#deadline.unref();
    idleTasks.add(() => this.#end());
  }

  /**
   * Calls the other `uncaughtException` and `unhandledRejection` listeners, which errhub delayed in order to
   * send the crash report first. Returns true if there was at least one.
   */
  #runDeferredListeners(): boolean {
    const calls = this.#deferred ?? [];
    this.#deferred = undefined;
    for (const call of calls) call();
    return calls.length > 0;
  }

  async #cleanUp(onCrash: (error: Error) => unknown, error: Error): Promise<void> {
    try {
      await onCrash(error);
    } catch (failure) {
      warnAboutFailure('onCrash', failure);
    }
  }

  #end(): void {
    if (this.#ended) return;
    this.#ended = true;
    clearTimeout(this.#deadline);
    this.#runDeferredListeners();
    // `node:worker_threads` is loaded only here, because it would make importing errhub about 20% slower.
    if (builtin('node:worker_threads').isMainThread) exit();
    // In a worker thread, `process.exit` would hide the error from the parent thread. Remove the listeners
    // and throw the error again, so that the parent receives the worker's 'error' event.
    process.removeAllListeners('uncaughtException').removeAllListeners('uncaughtExceptionMonitor');
    process.nextTick(() => {
      throw this.#firstError;
    });
  }
}

function exit(): never {
  try {
    process.exit();
  } catch (failure) {
    // An 'exit' listener threw an error. Node does not emit 'exit' a second time, so run errhub's own exit
    // cleanup (such as warning about unsent reports) directly.
    warnAboutFailure("an 'exit' listener", failure);
    exitTasks().run();
    process.exit();
  }
}
