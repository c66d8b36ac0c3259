// What a process can run out of for a while: descriptors above all.
import { builtin, isNodeItself } from './node.js';

const SHORTAGES: unknown[] = ['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS'];

/** Whether a system call failed for want of something that may soon be free again. */
export function isShortage(failure: unknown): boolean {
  return SHORTAGES.includes((failure as NodeJS.ErrnoException | undefined)?.code);
}

/** Takes up to `count` descriptors, and gives a function that frees them and tells whether none was lacking. */
export function reserveDescriptors(count: number): () => boolean {
  const fs = builtin('node:fs');
  const held: number[] = [];
  let isEnough = true;
  try {
    // Deno would ask the user for permission.
    while (isNodeItself && held.length < count) held.push(fs.openSync('/dev/null', 'r'));
  } catch (failure) {
    isEnough = !isShortage(failure);
  }
  return () => {
    for (const descriptor of held.splice(0)) fs.closeSync(descriptor);
    return isEnough;
  };
}
