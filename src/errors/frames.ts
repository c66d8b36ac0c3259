// Parses stack traces from V8, Firefox and Safari into stack frames.

import { pathOfUrl } from '../internal/files.js';
import { detachString, memoize } from '../internal/memoize.js';
import { safeCall } from '../internal/safe-access.js';

/** A stack frame: one function call in a stack trace. */
export interface Frame {
  /** The name of the function, if the stack trace includes one. */
  function?: string;
  /** The file path or URL, or a name such as `node:fs` or `<anonymous>`. A `file:` URL becomes a path. */
  file: string;
  /** The line number, starting at 1. It is 0 if the position is unknown. */
  line: number;
  /** The column number, starting at 1. It is 0 if the position is unknown. */
  column: number;
}

/** Matches the indented `at` or `at async` that starts a V8 stack frame. */
const FRAME_START = /^[ \t]+at (?:async )?(?=\S)/;
/** Matches the `:line:column` or `:line` at the end of a location, such as `:12:9`. */
const POSITION = /:(\d{1,9})(?::(\d{1,9}))?$/;
/** Matches the locations that V8 prints without a line number, such as `<anonymous>` and `native`. */
const NO_POSITION = /^(?:<anonymous>|native|index \d+|unknown location)$/;
/** Matches the start of an absolute path (POSIX or Windows), or of a `file:` or `node:` URL. */
const ABSOLUTE = /^(?:\/|[A-Za-z]:[\\/]|\\\\|file:|node:)/;
/** Matches files that belong to the JavaScript runtime, such as `node:fs` and Deno's `ext:` modules. */
const RUNTIME = /^(?:node:|ext:|internal\/|<|native$)/;
/**
 * Matches webpack's own code in a bundle, and paths that start with `ignored:`. When errhub applies a source
 * map to a browser's stack trace, it adds that prefix to files that the map lists as third-party code.
 */
const GENERATED =
  /^ignored:|(?:^|[\\/])webpack[\\/](?:runtime[\\/]|(?:bootstrap|[a-z-]*startup|universalModuleDefinition)$)/;
/**
 * Matches files that belong to a dependency. `chunks/errhub-` matches errhub's own build output, which is
 * outside `node_modules` when the package is symlinked.
 */
const PACKAGE = /(?:^|[\\/])(?:node_modules[\\/]|chunks[\\/]errhub-)/;

/**
 * Parses a stack trace from V8, Firefox or Safari into stack frames. Never throws.
 *
 * An error message can contain another stack trace, so only the last consecutive block of frames is used.
 *
 * @param text - The stack trace, usually `error.stack`.
 * @returns The frames, with the most recent call first. The array is empty if there are none.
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

/** Parses one line of a V8 stack trace. Returns `undefined` if the line is not a stack frame. */
export function parseFrame(line: string): Frame | undefined {
  const start = FRAME_START.exec(line);
  if (!start) return undefined;
  // `util.inspect` appends " {" to the last frame when the error has extra properties.
  const call = line.slice(start[0].length).trimEnd().replace(/ \{$/, '');
  // A frame is either "name (location)" or just "location". A path can contain parentheses too, but a bare
  // location ends with its line and column, never with ")".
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

/**
 * Converts a `file:` URL to a path. The result is cached, because parsing the URL is the slowest part of
 * parsing a frame, and the same files appear again and again.
 */
const pathOf = /* @__PURE__ */ memoize(500, (url) => safeCall(() => pathOfUrl(url), detachString(url)));

/**
 * Returns the file location of the `eval` call in a V8 eval frame. For example, returns `/a.js:1:2` for
 * `eval at f (eval at g (/a.js:1:2)), <anonymous>:3:4`.
 */
function evalSite(text: string): string {
  const start = text.indexOf(' (', text.lastIndexOf('eval at ')) + 2;
  const end = /:\d{1,9}:\d{1,9}(?=\))/.exec(text.slice(start));
  return end ? text.slice(start, start + end.index + end[0].length) : '<anonymous>';
}

/**
 * Returns whether a stack frame is in the application's own code. Frames in the runtime, frames in
 * dependencies and frames without a line number are not.
 */
export function isInApp({ file, line }: Frame): boolean {
  return line > 0 && !RUNTIME.test(file) && !PACKAGE.test(file) && !GENERATED.test(file);
}

// The rest of this file handles Firefox and Safari. Their stack traces have no "Error: message" header, and
// each frame has the format `name@file:line:column`.

/**
 * The formats of a Firefox or Safari frame. Each pattern captures the function name and the location. The
 * first matches a location with no `@`, as older Safari versions print it. The second splits at an `@` that
 * is followed by a URL, because names and paths can contain `@` too. The third splits at the first `@`.
 */
const FIREFOX_FORMATS = [
  /^()([\w-]+:\/\/.*|\[.*\])$/,
  /^(?![A-Z]\w*: )(.*?)@([a-z-]+:\D.*)$/,
  /^(?!.*: )([^@]*)@(.*)$/,
];
/** Matches a location that ends with a line and a column, such as `https://shop.example/app.js:4:7`. */
const FIREFOX_LOCATION = /^\S.*:\d{1,9}:\d{1,9}$/;
/** Matches a location that has no line number: an empty string, `[native code]` or WebAssembly code. */
const FIREFOX_NO_LOCATION = /^$|^\[(?:native|wasm) code\]$|wasm-function\[/;
/** Matches Firefox's prefix for an async frame, such as `promise callback*` in `promise callback*load@…`. */
const ASYNC_PREFIX = /^[\w. ]+\*/;
/**
 * Matches the suffix that Firefox adds to the file name for `eval` code, as in `app.js line 4 > eval:1:7`.
 * The captured number is the line of the `eval` call.
 */
const EVAL_SUFFIX = / line (\d{1,9}) > .*/;
const MAX_LINE_LENGTH = 2048;

/**
 * Splits a Firefox or Safari stack trace into its frames, converted to V8's format, and the text above them.
 * Returns `undefined` if the text does not end with such frames.
 */
export function splitFirefoxFrames(text: string): { header: string; frames: string } | undefined {
  const lines = text.trimEnd().split('\n');
  let frames = '';
  for (let frame = toV8Frame(lines.at(-1)); frame !== undefined; frame = toV8Frame(lines.at(-1))) {
    frames = frame + frames;
    lines.pop();
  }
  return /:\d/.test(frames) ? { header: lines.join('\n'), frames } : undefined;
}

/** Converts one Firefox or Safari frame to V8's format. Returns `undefined` if the line is not a frame. */
function toV8Frame(line = ''): string | undefined {
  // For code that runs in `eval`, Safari prints only "eval code", with no location.
  if (line === 'eval code') return '\n    at eval (<anonymous>)';
  if (line === '' || line.length > MAX_LINE_LENGTH || /^\s/.test(line)) return undefined;
  const [, call, location = ''] = FIREFOX_FORMATS.map((format) => format.exec(line)).find(Boolean) ?? [];
  if (call === undefined || !(FIREFOX_LOCATION.test(location) || FIREFOX_NO_LOCATION.test(location)))
    return undefined;
  const name = call.replace(ASYNC_PREFIX, '');
  const v8Location = FIREFOX_LOCATION.test(location) ? location.replace(EVAL_SUFFIX, ':$1') : '<anonymous>';
  return `\n    at ${name ? `${name} (${v8Location})` : v8Location}`;
}
