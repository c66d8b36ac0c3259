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

/** How a crash ends. */
export interface CrashSettings {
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
  readonly #settings: CrashSettings;
  readonly #firstError: unknown;
  readonly #timeLeft: () => number;
  readonly #deadline: NodeJS.Timeout;
  readonly #reported = new Set<unknown>();
  /** The calls of other listeners that wait for the report. `undefined` once they have been let go. */
  #deferred: (() => void)[] | undefined = [];
  /** Whether a listener other than Sentry's was called. errhub cannot tell when such a listener has finished. */
  #hasProgramListeners = false;
  #unreported = 0;
  #ended = false;

  constructor(settings: CrashSettings, firstError: unknown) {
    this.#settings = settings;
    this.#firstError = firstError;
    this.#timeLeft = countdown(settings.timeoutMs);
    // This timer is also what keeps the process from ending, with code 0, in the middle of the flush.
    this.#deadline = setTimeout(() => this.#end(), settings.timeoutMs);
    stdout().deadline = stderr().deadline = performance.now() + settings.timeoutMs;
    // The crash may be that of an 'exit' listener, and then nothing runs after this.
    process.exitCode = settings.exitCode;
    // The program may call `process.exit(0)` meanwhile, or set the code in an 'exit' listener.
    process.exit = process.exit.bind(process, settings.exitCode);
    process.on('exit', () => {
      if (this.#unreported > 0) {
        warn(`${this.#unreported} more uncaught errors during the crash were not reported`);
      }
      process.exitCode = settings.exitCode;
    });
  }

  /** Calls another listener after the report has been sent. If the listener throws, errhub prints a warning. */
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
    // A closed pipe or a full disk fails each later call in the same way. Without the hooks there would be none.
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
    // The report must not wait for a clean-up that may hang, and the clean-up may report more.
    const initialWork = Promise.all([
      flushBeforeExit(handler, this.#timeLeft()),
      onCrash && this.#cleanUp(onCrash, error),
    ]);
    await withTimeout(initialWork.then(Boolean), this.#timeLeft() * REPORT_SHARE);

    const hadListeners = this.#runDeferredListeners();
    await initialWork;

    for (let flushed = 0; flushed < this.#reported.size; ) {
      flushed = this.#reported.size;
      await flushBeforeExit(handler, this.#timeLeft());
    }
    if (hadListeners && !this.#hasProgramListeners) await flushSentry(this.#timeLeft());
    if (!this.#hasProgramListeners) return this.#end();
    // What the listeners have started may go on until it is done, or until the deadline.
    this.#deadline.unref();
    idleTasks.add(() => this.#end());
  }

  /** Tells whether there were any. */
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
    // Loaded only now, as it would add a fifth to the time that importing errhub takes.
    if (builtin('node:worker_threads').isMainThread) exit();
    // In a worker, `process.exit` would hide the error from the parent, so it is thrown again with nobody listening.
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
    // An 'exit' listener threw. Node does not call them a second time, so ours are run by hand.
    warnAboutFailure("an 'exit' listener", failure);
    exitTasks().run();
    process.exit();
  }
}
