// Replaces stack-cache.ts in the `errhub/browser` build. A browser makes few reports, so it needs no cache.

export const STACK_LENGTH = 8192;

export function internFrames(frames: string): string {
  return frames;
}

export function perStack<T>(compute: (frames: string) => T): (frames: string) => T {
  return compute;
}
