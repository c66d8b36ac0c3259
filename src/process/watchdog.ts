import { announceFailure } from '../output/failure.js';
import { builtin } from '../platform/node.js';
import { reserveDescriptors } from '../platform/shortage.js';

/** A timeout has an event loop of its own, and Node aborts if that gets no descriptors. */
const NEEDED_DESCRIPTORS = 16;

/** Runs `fn`, and interrupts it if it is still running after `timeoutMs`. No timer can stop an endless loop. */
export function runFor(timeoutMs: number, culprit: string, fn: () => void): void {
  const options = { timeout: Math.max(1, Math.ceil(timeoutMs)), filename: 'node:errhub' };
  const hasDescriptors = reserveDescriptors(NEEDED_DESCRIPTORS)();
  try {
    if (hasDescriptors) builtin('node:vm').runInNewContext('fn()', { fn }, options);
    else fn();
  } catch (failure) {
    announceFailure(culprit, failure);
  }
}
