/** A function whose caller a stack starts at. */
export type Callee = (...args: never[]) => unknown;

/** Gives `error` the stack of the present call, from the caller of `callee` on. */
export const captureStack: (error: Error, callee: Callee) => void = Error.captureStackTrace ?? copyStack;

function copyStack(error: Error, callee: Callee): void {
  const [first = '', ...rest] = (new Error().stack ?? '').split('\n');
  // Only V8 puts a header above the frames. The first frame is this function's.
  const [header, frames] = /^Error:? ?$/.test(first) ? [[String(error)], rest.slice(1)] : [[], rest];
  const own = frames.findIndex((frame) => frame.split(/[\s.@]/, 8).includes(callee.name));
  error.stack = [...header, ...frames.slice(own + 1)].join('\n');
}

export function setFrameLimit(limit: number | undefined): void {
  try {
    Error.stackTraceLimit = limit as number;
  } catch {
    // Under --frozen-intrinsics it cannot be set, which only costs time.
  }
}
