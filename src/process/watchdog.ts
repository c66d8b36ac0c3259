import { announceFailure } from '../hub/contain.js';

/** Runs `fn`, and interrupts it if it is still running after `timeoutMs`. No timer can stop an endless loop. */
export function runFor(timeoutMs: number, culprit: string, fn: () => void): void {
  const vm = process.getBuiltinModule('node:vm');
  try {
    vm.runInNewContext(
      'fn()',
      { fn },
      { timeout: Math.max(1, Math.ceil(timeoutMs)), filename: 'node:errhub' },
    );
  } catch (failure) {
    announceFailure(failure, undefined, culprit);
  }
}
