// Works out where an error comes from: the application's function that failed, and the code at that position.
import { type Frame, isInApp } from '../../errors/frames.js';
import type { Sources } from '../../errors/metadata.js';
import { framesIn } from '../../errors/stack.js';
import { detachString } from '../../internal/memoize.js';
import { enclosingFunctionName } from '../function-name.js';
import { sourceLinesOf } from '../source-lines.js';
import { literalsOfCall } from './literals.js';

/** What a stack trace contributes to a group. */
export interface StackOrigin {
  /** The file and function of the application's top frame. It is empty if the code is minified or there is no such frame. */
  location: string;
  /** Whether the stack has any frame of the application. */
  hasOwnFrame: boolean;
  /** Who created the error. The engine and Node are the runtime. */
  creator: 'application' | 'library' | 'runtime';
  /** The string literals in the calls that created the error. */
  literals: string[];
  /** The source code around the application's top frame, if it can be read. */
  nearbyCode: string | undefined;
  /** The first by name of the application's functions that occur more than once in the stack. */
  recursingFunction: string;
}

const FRAMES_WITH_LITERALS = 3;
/** V8 keeps ten frames. Firefox and Safari keep more, and those must not change the group. */
const FRAMES_IN_ALL_ENGINES = 10;
const MAX_CALL_LENGTH = 4000;
const MAX_CALL_LINES = 40;
const NEARBY_LENGTH = 120;
/** Code with a line this long is taken to be minified. */
const MINIFIED_LINE_LENGTH = 300;

/** Matches the files in which bundlers put dependencies and their own runtime. */
const VENDOR_FILE =
  /(?:^|[\\/])(?:(?:chunk-)?vendors?|framework|polyfills|webpack|tslib)(?:[.~-][^\\/]*)?\.[cm]?js$|webpack[\\/](?:runtime|bootstrap)/;
/** Matches the helpers that TypeScript, esbuild, Babel and SWC add, such as `__awaiter` and `_asyncToGenerator`. */
const COMPILER_HELPER =
  /^(?:__[a-z]\w*|_(?:async_?to_?generator|wrap_?native_?super|call_?super|construct|regenerator\w*|ts_generator)|asyncGeneratorStep)$/i;
/** Firefox and Safari show the constructors of an error's class in its stack, and V8 does not. */
const ERROR_CONSTRUCTOR = /^(?:[A-Z]\w*(?:Error|Exception)|constructor)$/;
/** A library function with such a name, like tiny-invariant's, only throws the message that it is given. */
const ASSERTION = /invariant|assert|^createError$/i;
/** Matches the comment that esbuild, Rolldown or webpack puts above each module in a bundle. */
const MODULE_HEADER =
  /^\s{0,2}(?:\/\/(?:#region)? |\/\*{3}\/ "|;\/\/ (?:CONCATENATED MODULE: )?)([\w@.+/-]+\.[cm]?[jt]sx?)(?:":?)?$/;

/** A frame with the lines of its file. The frame's own line is `lines[index]`. */
interface SourceFrame extends Frame {
  lines: readonly string[];
  index: number;
}

/**
 * Reads a stack's frames and their source files. `sources` is the code that came with an error from another process
 * or a browser. If it is given, no file is read.
 */
export function readOrigin(stack: string, sources?: Sources): StackOrigin {
  const all = [...framesIn(stack)].slice(0, sources && FRAMES_IN_ALL_ENGINES);
  const start = all.findIndex(
    (frame) => !ERROR_CONSTRUCTOR.test(functionNameOf(frame)) && !isCompilerHelper(frame),
  );
  const frames = all.slice(Math.max(start, 0));

  const own: SourceFrame[] = [];
  let ownIndex = -1;
  for (const [index, frame] of frames.entries()) {
    if (own.length === FRAMES_WITH_LITERALS) break;
    if (!isInApp(frame) || VENDOR_FILE.test(frame.file) || isCompilerHelper(frame)) continue;
    const withCode = withSource(frame, sources);
    if (withCode.file.includes('node_modules/')) continue;
    if (own.push(withCode) === 1) ownIndex = index;
  }

  const [top] = own;
  const isOwnError =
    top !== undefined && frames.slice(0, ownIndex).every((frame) => ASSERTION.test(frame.function ?? ''));
  const library = frames[0]?.line && !/^(?:node|ext):/.test(frames[0].file) ? frames[0] : undefined;
  const calls = isOwnError ? own : library ? [withSource(library, sources)] : [];
  return {
    location: top && !isMinified(top, frames) ? locationOf(top, frames[ownIndex + 1]) : '',
    hasOwnFrame: top !== undefined,
    creator: isOwnError ? 'application' : library ? 'library' : 'runtime',
    literals: [...new Set(calls.flatMap((frame) => literalsOfCall(codeAt(frame), codeAbove(frame))))].map(
      detachString,
    ),
    nearbyCode: top?.lines.length
      ? detachString(codeAt(top, NEARBY_LENGTH).slice(0, 2 * NEARBY_LENGTH))
      : undefined,
    recursingFunction: recursingFunctionIn(frames),
  };
}

/** The top frame of a stack overflow is arbitrary, so such an error is grouped by a function that repeats. */
function recursingFunctionIn(frames: Frame[]): string {
  const names = frames
    .filter(isInApp)
    .map(functionNameOf)
    .filter((name) => name.length > 2);
  return names.filter((name, index) => names.indexOf(name) !== index).sort()[0] ?? '';
}

function isCompilerHelper(frame: Frame): boolean {
  return COMPILER_HELPER.test(frame.function?.split('.').at(-1) ?? '');
}

/** In a bundle that is not minified, the frame's `file` becomes the module that the code came from. */
function withSource(frame: Frame, sources: Sources | undefined): SourceFrame {
  if (sources) {
    const excerpt = sources[`${frame.file}:${frame.line}`];
    return { ...frame, lines: excerpt ? [excerpt.line, ...excerpt.after] : [], index: 0 };
  }
  const lines = sourceLinesOf(frame.file);
  const header = lines.findLast((line, index) => index < frame.line && MODULE_HEADER.test(line));
  const file = MODULE_HEADER.exec(header ?? '')?.[1] ?? frame.file;
  return { ...frame, file, lines, index: frame.line - 1 };
}

/** Returns the code from a frame's position on, starting up to `before` characters earlier on the same line. */
function codeAt({ lines, index, column }: SourceFrame, before = 0): string {
  const start = Math.max(0, column - 1 - before);
  const first = lines[index]?.slice(start, start + MAX_CALL_LENGTH) ?? '';
  const rest = lines.slice(index + 1, index + MAX_CALL_LINES).map((line) => line.slice(0, MAX_CALL_LENGTH));
  return [first, ...rest].join('\n').slice(0, MAX_CALL_LENGTH);
}

/** Returns the code before a frame's position, where a variable that holds the message may be assigned. */
function codeAbove({ lines, index, column }: SourceFrame): string {
  const above = lines
    .slice(Math.max(0, index - MAX_CALL_LINES), index)
    .map((line) => line.slice(-MAX_CALL_LENGTH));
  return [...above, lines[index]?.slice(Math.max(0, column - MAX_CALL_LENGTH), column - 1)]
    .join('\n')
    .slice(-MAX_CALL_LENGTH);
}

/** The names in minified code change with each build. */
function isMinified(top: SourceFrame, frames: Frame[]): boolean {
  if (frames.some(({ file, column }) => file === top.file && column > MINIFIED_LINE_LENGTH)) return true;
  const line = top.lines[top.index];
  return line === undefined ? /^[\w$]{1,2}$/.test(functionNameOf(top)) : line.length > MINIFIED_LINE_LENGTH;
}

function locationOf(frame: SourceFrame, caller: Frame | undefined): string {
  const name = functionNameOf(frame);
  // In two cases the stack lacks the name that the source code has. Node may keep a minified name when it applies
  // a source map, and compilers for older targets move the body of an async function into an anonymous generator.
  const isNameLost = name ? name.length <= 2 : caller?.function?.startsWith('Generator.');
  const written = isNameLost
    ? enclosingFunctionName(frame.lines, frame.index + 1, frame.column)
    : frame.function;
  return `${baseNameOf(frame.file)} ${functionNameOf({ function: written })}`;
}

/** Returns `cart` for `/assets/cart-Bx7_kQ2a.js?v=3` and for `src/cart.service.ts`. */
function baseNameOf(file: string): string {
  const name =
    file
      .replace(/[?#].*/, '')
      .split(/[\\/]/)
      .at(-1) ?? '';
  return name.replace(/\.\w+$/, '').replace(BUILD_HASH, '');
}

/** Matches a hash in hex, or one of eight characters that does not look like a word, with whatever follows it. */
const BUILD_HASH =
  /(?:^|[.-])(?:(?=[a-f]*\d)[\da-f]{6,}|[a-f]{8,}|(?![a-zA-Z]?[a-z-]+(?:[A-Z][a-z]{2,})?(?:\.|$))[\w-]{8})(?:\..*)?$/;

/**
 * Returns `save` for `Cart.save [as store]`, `get save` and `#save`, for Firefox's `outer/save`, and for the names
 * that compilers make of it, such as `save$1`, `save_1` and `save_fn`.
 */
function functionNameOf(frame: { function?: string | undefined }): string {
  const name =
    frame.function
      ?.replace(/ \[as .*/, '')
      .split(/[./ #]/)
      .at(-1) ?? '';
  const isAnonymous = /^<|^_on(?:Timeout|Immediate)$/.test(name) || frame.function?.endsWith(' code');
  return isAnonymous ? '' : name.replace(/(?<=\w{3})(?:[$_]?\d+|_fn)$/, '');
}
