import type { Rule } from '../base/options.js';
import type { Handler } from '../hub/handler.js';
import { flush } from '../hub/lifecycle.js';
import { atExit } from '../platform/exit.js';
import { builtin, onNode, process } from '../platform/node.js';
import { stderr, stdout } from '../platform/stdio.js';
import { afterTurn } from '../platform/timers.js';

export const someSignals: Rule = {
  expected: "a list of signals that can be caught, such as ['SIGTERM']",
  accepts: (value) => Array.isArray(value) && value.every(canBeCaught),
};

function canBeCaught(name: string): boolean {
  const exists = onNode ? Object.hasOwn(builtin('node:os').constants.signals, name) : /^SIG/.test(name);
  return exists && name !== 'SIGKILL' && name !== 'SIGSTOP';
}

/** On `signal`, flushes and then lets the signal take its usual course. Gives a function that undoes this. */
export function flushOnSignal(
  signal: NodeJS.Signals,
  handler: Handler,
  timeoutMs: number,
  isCrashing: () => boolean,
): () => void {
  let installed = true;
  // Ours is gone by the time the others run: some only end the process if they find that they listen alone.
  const listen = (): unknown => process.prependOnceListener(signal, listener);

  /** Deno calls a `once` listener of the program before ours, by when it has been removed. */
  let justRemoved = false;
  function onRemoval(event: string | symbol, removed: unknown): void {
    if (event !== signal || removed === listener) return;
    justRemoved = true;
    afterTurn(() => {
      justRemoved = false;
    });
  }

  function listener(): void {
    const programListens = justRemoved || process.listenerCount(signal) > 0;
    const deadline = performance.now() + timeoutMs;
    void flush(handler, timeoutMs).then(() => {
      if (isCrashing()) return;
      if (programListens) {
        if (installed) listen();
        return;
      }
      // A process that a signal ends has no 'exit' event.
      stdout.deadline = stderr.deadline = deadline;
      atExit.run();
      process.kill(process.pid, signal);
    });
  }

  const emitter: NodeJS.EventEmitter = process;
  if (process.versions.deno) emitter.on('removeListener', onRemoval);
  listen();
  return () => {
    emitter.off('removeListener', onRemoval);
    installed = false;
    process.off(signal, listener);
  };
}
