/** Options of `installCrashHooks`. */
export interface CrashHookOptions {
  /** The process is gone this long after a crash, whatever hangs. Default: 3,000. */
  timeoutMs?: number | undefined;
  /** Default: 1. */
  exitCode?: number | undefined;
  /** Whether an unhandled rejection is a crash. Default: `'exit'`, unless `--unhandled-rejections` says otherwise. */
  rejections?: 'exit' | 'continue' | undefined;
  /** Whether an uncaught exception is a crash. Default: `'exit'`. `'continue'` is for a host that survives them. */
  exceptions?: 'exit' | 'continue' | undefined;
  /** May clean up, sync or async, before the process exits. */
  onCrash?: ((error: Error) => unknown) | undefined;
  /** Signals on which to flush, such as `['SIGTERM']`. They then take their usual course. */
  signals?: readonly `SIG${string}`[] | undefined;
}
