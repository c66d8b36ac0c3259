// Lists the script URLs in an error's stack traces. This takes much less code than a full stack trace parser,
// which keeps the browser bundle small.
import { chainOf } from './chain.js';
import { splitStack } from './stack.js';

const MAX_STACK_LENGTH = 8192;
/** Matches a script's URL or path, followed by a line number, in a stack frame of any browser. */
const FRAME_LOCATION = /(?:[\w-]+:|[ (@](?=\/))\S+?(?=:\d+:\d|:\d+\)?$| line \d)/gm;

/**
 * Returns the script URL of each stack frame in a cause chain, starting with the top frame of the root cause.
 */
export function scriptsIn(error: Error): string[] {
  return chainOf(error)
    .entries.reverse()
    .flatMap((entry) => splitStack(entry)?.frames.slice(0, MAX_STACK_LENGTH).match(FRAME_LOCATION) ?? []);
}
