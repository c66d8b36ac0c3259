import { announceFailure } from '../output/failure.js';
import { builtin } from '../platform/node.js';

/** Runs `fn`, and interrupts it if it is still running after `timeoutMs`. No timer can stop an endless loop. */
export function runFor(timeoutMs: number, culprit: string, fn: () => void): void {
  const vm = builtin('node:vm');
  try {
    vm.runInNewContext(
      'fn()',
      { fn },
      { timeout: Math.max(1, Math.ceil(timeoutMs)), filename: 'node:errhub' },
    );
  } catch (failure) {
    announceFailure(culprit, failure);
  }
}
