import { isPlainObject } from '../internal/safe-access.js';
import { perStack } from '../internal/stack-cache.js';
import type { ErrorNode } from './report.js';

/**
 * Temporarily replaces the frames of a stack trace while a report is converted to JSON. The frames are
 * inserted afterwards, from a cache.
 */
const PLACEHOLDER = '\0';
const PLACEHOLDER_JSON = '\\u0000"';
const FIRST_FRAME = '\n    at ';

const framesAsJson = /* @__PURE__ */ perStack((frames) => JSON.stringify(frames).slice(1));

/**
 * Returns the same text as `JSON.stringify(report)`, about twice as fast. Most of a report is stack frames,
 * and this function converts each distinct stack only once.
 *
 * @example
 * const file = reportHandler({
 *   name: 'file',
 *   write: (report) => appendFileSync(path, `${serializeReport(report)}\n`),
 * });
 */
export function serializeReport(report: { error: ErrorNode }): string {
  const stacks: string[] = [];
  const json = JSON.stringify({ ...report, error: withoutFrames(report.error, stacks) });
  const [start = '', ...parts] = json.split(PLACEHOLDER_JSON);
  // An extra part means that one of the report's own strings ends with "\0" and looks like a placeholder.
  if (parts.length !== stacks.length) return JSON.stringify(report);
  return stacks.reduce((text, frames, index) => text + framesAsJson(frames) + parts[index], start);
}

/**
 * Copies an error and its causes, and moves their stack frames to `stacks`, in the order of the JSON text.
 */
function withoutFrames(node: ErrorNode, stacks: string[]): ErrorNode {
  const copy = { ...node };
  for (const key in copy) {
    if (key === 'cause' && isPlainObject(node.cause)) copy.cause = withoutFrames(node.cause, stacks);
    const start = key === 'stack' && typeof node.stack === 'string' ? node.stack.indexOf(FIRST_FRAME) : -1;
    if (start === -1) continue;
    stacks.push((node.stack as string).slice(start));
    copy.stack = node.stack?.slice(0, start) + PLACEHOLDER;
  }
  return copy;
}
