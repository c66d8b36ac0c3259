// The frames in the text of a stack, from any engine.

import { pathOfUrl } from '../internal/files.js';
import { detachString, memoize } from '../internal/memoize.js';
import { safeCall } from '../internal/safe-access.js';

/** One call in a stack. `line` and `column` start at 1, and are 0 where there is no position. */
export interface Frame {
  function?: string;
  /** A path (never a `file:` URL), or a name such as `node:fs` or `<anonymous>`. */
  file: string;
  line: number;
  column: number;
}

const FRAME_START = /^[ \t]+at (?:async )?(?=\S)/;
const POSITION = /:(\d{1,9})(?::(\d{1,9}))?$/;
const NO_POSITION = /^(?:<anonymous>|native|index \d+|unknown location)$/;
const ABSOLUTE = /^(?:\/|[A-Za-z]:[\\/]|\\\\|file:|node:)/;
const RUNTIME = /^(?:node:|ext:|internal\/|<|native$)/;
/** The second form is errhub's own build, where it is linked instead of installed. */
const PACKAGE = /(?:^|[\\/])(?:node_modules[\\/]|chunks[\\/]errhub-)/;

/**
 * The frames of a stack's text from any engine, innermost call first. A message can quote another stack,
 * so only the last unbroken run of frames counts. It never throws.
 *
 * @example
 * parseStack(error.stack)[0]; // { function: 'charge', file: '/app/pay.js', line: 12, column: 9 }
 */
export function parseStack(text: string | undefined): Frame[] {
  let frames: Frame[] = [];
  let isInterrupted = false;
  if (typeof text !== 'string') return frames;
  for (const line of (splitFirefoxFrames(text)?.frames ?? text).split('\n')) {
    const frame = parseFrame(line);
    if (frame && isInterrupted) frames = [];
    if (frame) frames.push(frame);
    isInterrupted = !frame && (isInterrupted || !FRAME_START.test(line));
  }
  return frames;
}

export function parseFrame(line: string): Frame | undefined {
  const start = FRAME_START.exec(line);
  if (!start) return undefined;
  // `util.inspect` leaves a brace after the last frame.
  const call = line.slice(start[0].length).trimEnd().replace(/ \{$/, '');
  // A path may hold parentheses, but it does not end with one: its position comes last.
  const open = call.endsWith(')') && !ABSOLUTE.test(call) ? call.indexOf(' (') : -1;
  if (open === -1) return parseLocation(call);
  const location = parseLocation(call.slice(open + 2, -1));
  return location && { function: call.slice(0, open), ...location };
}

function parseLocation(text: string): Frame | undefined {
  const location = text.startsWith('eval at ') ? evalSite(text) : text;
  const position = POSITION.exec(location);
  if (!position) return NO_POSITION.test(location) ? { file: location, line: 0, column: 0 } : undefined;
  const file = location.slice(0, position.index);
  return {
    file: file.startsWith('file:') ? pathOf(file) : file,
    line: Number(position[1]),
    column: Number(position[2] ?? 0),
  };
}

/** Parsing the URL is most of the cost of a frame, and a program has few files. */
const pathOf = /* @__PURE__ */ memoize(500, (url) => safeCall(() => pathOfUrl(url), detachString(url)));

/** From "eval at f (eval at g (/a.js:1:2)), <anonymous>:3:4", the one place that is in a file. */
function evalSite(text: string): string {
  const start = text.indexOf(' (', text.lastIndexOf('eval at ')) + 2;
  const end = /:\d{1,9}:\d{1,9}(?=\))/.exec(text.slice(start));
  return end ? text.slice(start, start + end.index + end[0].length) : '<anonymous>';
}

/** Whether a frame is in the program's own code, and not in Node, a package or thin air. */
export function isInApp({ file, line }: Frame): boolean {
  return line > 0 && !RUNTIME.test(file) && !PACKAGE.test(file);
}

// Firefox and Safari write no header, and a frame as `name@file:line:column`.

/** A name and a path may both hold an `@`, so one before a URL is tried first. Older Safaris leave out a lone `@`. */
const FIREFOX_FORMATS = [
  /^()([\w-]+:\/\/.*|\[.*\])$/,
  /^(?![A-Z]\w*: )(.*?)@([a-z-]+:\D.*)$/,
  /^(?!.*: )([^@]*)@(.*)$/,
];
const FIREFOX_LOCATION = /^\S.*:\d{1,9}:\d{1,9}$/;
const FIREFOX_NO_LOCATION = /^$|^\[(?:native|wasm) code\]$|wasm-function\[/;
/** Firefox puts what a call waited for in front, as in `promise callback*load@…`. */
const ASYNC_PREFIX = /^[\w. ]+\*/;
/** Firefox places evaluated code by its caller: `app.js line 4 > eval:1:7`. */
const EVAL_SUFFIX = / line (\d{1,9}) > .*/;
const MAX_LINE_LENGTH = 2048;

/** The frames of that form at the end of a text, written as V8 would write them, and the text above them. */
export function splitFirefoxFrames(text: string): { header: string; frames: string } | undefined {
  const lines = text.trimEnd().split('\n');
  let frames = '';
  for (let frame = toV8Frame(lines.at(-1)); frame !== undefined; frame = toV8Frame(lines.at(-1))) {
    frames = frame + frames;
    lines.pop();
  }
  return /:\d/.test(frames) ? { header: lines.join('\n'), frames } : undefined;
}

function toV8Frame(line = ''): string | undefined {
  // Safari gives evaluated code a name alone.
  if (line === 'eval code') return '\n    at eval (<anonymous>)';
  if (line === '' || line.length > MAX_LINE_LENGTH || /^\s/.test(line)) return undefined;
  const [, call, location = ''] = FIREFOX_FORMATS.map((format) => format.exec(line)).find(Boolean) ?? [];
  if (call === undefined || !(FIREFOX_LOCATION.test(location) || FIREFOX_NO_LOCATION.test(location)))
    return undefined;
  const name = call.replace(ASYNC_PREFIX, '');
  const v8Location = FIREFOX_LOCATION.test(location) ? location.replace(EVAL_SUFFIX, ':$1') : '<anonymous>';
  return `\n    at ${name ? `${name} (${v8Location})` : v8Location}`;
}
