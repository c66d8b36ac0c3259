import { Worker } from 'node:worker_threads';
import { safeCall } from '../internal/safe-access.js';
import type { Cgroup } from './cgroup.js';
import { inspector, SAMPLER, type SampleCopy } from './sample.js';

/** thread/main.ts and all that it imports. The build puts it here as a string, which no later bundler can break. */
declare const THREAD_SOURCE: string;

/** What the watching thread is told when it starts. */
export interface ThreadSettings {
  memory: SharedArrayBuffer;
  stallMs: number;
  canSample: boolean;
  /** The file of this process's record, if it has one. */
  path: string | undefined;
  cgroup: Cgroup | undefined;
}

/** Starts the watching thread, and answers its requests for samples. Gives a function that stops it. */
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
      // With the program's flags or NODE_OPTIONS, it would run the program's preloads and loaders again.
      execArgv: [],
      env: {},
      // Or else Node pipes them into the program's own streams.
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
