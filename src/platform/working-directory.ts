import { onNode, process } from './node.js';

/** The working directory, or `''` where there is none or it has been deleted. */
export function workingDirectory(): string {
  try {
    return onNode ? process.cwd() : '';
  } catch {
    return '';
  }
}

let lastKnown = '';

/** The working directory, or what it last was: a deploy may delete it under a running process. */
export function projectRoot(): string {
  lastKnown = workingDirectory() || lastKnown;
  return lastKnown;
}
