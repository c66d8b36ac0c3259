import type { Rule } from '../base/options.js';
import type { Handler } from '../hub/handler.js';
import { windUp } from '../hub/lifecycle.js';
import { settlePendingReports } from '../hub/pending-reports.js';
import { activityOf, hasUnsaved } from '../hub/receiver-of.js';
import { builtin, onNode } from '../platform/node.js';
import { observeSignal } from '../platform/signals.js';
import { stderr, stdout } from '../platform/stdio.js';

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
  let flushedActivity = 0;

  async function flushNow(): Promise<void> {
    const activity = activityOf(handler);
    if (await windUp(handler, timeoutMs)) flushedActivity = activity;
  }

  async function flushAndEnd(): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    await flushNow();
    stdout.deadline = stderr.deadline = deadline;
  }

  return observeSignal(signal, {
    isEndingAnyway: isCrashing,
    survives: () => void flushNow(),
    beforeEnd() {
      settlePendingReports(handler);
      return activityOf(handler) === flushedActivity && !hasUnsaved(handler) ? undefined : flushAndEnd();
    },
  });
}
