import { onNode, process } from './node.js';

/** The working directory, or `''` where there is none or it has been deleted. */
export function workingDirectory(): string {
  try {
    return onNode ? process.cwd() : '';
  } catch {
    return '';
  }
}
