import { Worker } from 'node:worker_threads';
import { safeCall } from '../internal/safe-access.js';
import type { Cgroup } from './cgroup.js';
import { inspector, SAMPLER, type SampleCopy } from './sample.js';

/**
 * The bundled source code of thread/main.ts, which the build inserts as a string. A separate worker file
 * could be lost when the application bundles errhub, but a string cannot.
 */
declare const THREAD_SOURCE: string;

/**
 * The settings that the watchdog thread (a worker that monitors the main thread) receives as `workerData`.
 */
export interface ThreadSettings {
  memory: SharedArrayBuffer;
  stallMs: number;
  canSample: boolean;
  /**
   * The path of the file in which this process records its state, so that another process can report its
   * death. `undefined` if the `directory` option of `watchProcess` is not set.
   */
  path: string | undefined;
  cgroup: Cgroup | undefined;
}

/**
 * Starts the watchdog thread (a worker that monitors the main thread), and installs the global function that
 * it calls to sample the main thread's stack. Returns a function that stops the thread.
 */
export function startThread(
  settings: Omit<ThreadSettings, 'canSample'>,
  sample: () => SampleCopy,
  onFailure: (failure: unknown) => void,
): () => void {
  let thread: Worker;
  try {
    thread = new Worker(THREAD_SOURCE, {
      eval: true,
      name: 'errhub',
      workerData: { ...settings, canSample: inspector !== undefined } satisfies ThreadSettings,
      // Do not inherit command-line flags or NODE_OPTIONS. With them, the worker would run the application's
      // `--require` and `--import` modules and its loaders again.
      execArgv: [],
      env: {},
      // Without these options, Node pipes the worker's output into the application's stdout and stderr.
      stdout: true,
      stderr: true,
    });
  } catch (failure) {
    onFailure(failure);
    return () => {};
  }
  thread.on('error', onFailure).unref();

  const key = Symbol.for(SAMPLER);
  const sendSample = (): void => thread.postMessage(safeCall(sample));
  Reflect.defineProperty(globalThis, key, { value: sendSample, configurable: true });
  return () => {
    Reflect.deleteProperty(globalThis, key);
    void thread.terminate();
  };
}
