// Works out where an error comes from: the application's function that failed, and the code at that position.
import { type Frame, isInApp } from '../../errors/frames.js';
import type { Sources } from '../../errors/metadata.js';
import { framesIn } from '../../errors/stack.js';
import { detachString } from '../../internal/memoize.js';
import { enclosingFunctionName } from '../function-name.js';
import type { FailingLine } from '../report.js';
import { sourceLinesOf } from '../source-lines.js';
import { codeOf, type FrameCode } from './frame-code.js';

/** Where an error was created, according to its stack trace. This helps to decide which bug the error is. */
export interface StackOrigin {
  /**
   * The file and function of the application's top frame. It is empty if the code is minified or there is no
   * such frame.
   */
  location: string;
  /** Whether the stack has any frame of the application. */
  hasOwnFrame: boolean;
  /** Whose code created the error. `'runtime'` means the JavaScript engine or Node itself. */
  creator: 'application' | 'library' | 'runtime';
  /** The string literals in the calls that created the error. */
  literals: string[];
  /** The source code around the application's top frame, if it can be read. */
  nearbyCode: string | undefined;
  /** The application's top frame with its line of code, if that can be read. */
  failingLine: FailingLine | undefined;
}

const FRAMES_WITH_LITERALS = 3;
/**
 * V8 keeps ten stack frames, and Firefox and Safari keep more. Only ten are used, so that one bug gets the
 * same grouping hash in every browser.
 */
const FRAMES_IN_ALL_ENGINES = 10;
/** Code with a line this long is taken to be minified. */
const MINIFIED_LINE_LENGTH = 300;

/** Matches a file that has to be compiled. A frame names it only after a source map has been applied. */
const SOURCE_FILE = /\.(?:[cm]?ts|[jt]sx)$/;
/** Matches the files in which bundlers put dependencies and their own runtime. */
const VENDOR_FILE =
  /(?:^|[\\/])(?:(?:chunk-)?vendors?|framework|polyfills|webpack|tslib)(?:[.~-][^\\/]*)?\.[cm]?js$/;
/**
 * Matches the helpers that TypeScript, esbuild, Babel and SWC add, such as `__awaiter` and
 * `_asyncToGenerator`.
 */
const COMPILER_HELPER =
  /(?:^|\.)(?:__[a-z]\w*|_(?:async_?to_?generator|wrap_?native_?super|call_?super|construct|regenerator\w*|ts_generator))$/i;
/**
 * Matches the name of an error class's constructor. Firefox and Safari include such frames in a stack trace
 * and V8 does not, so they are skipped.
 */
const ERROR_CONSTRUCTOR = /^(?:[A-Z]\w*(?:Error|Exception)|constructor)$/;
/**
 * Matches the names of assertion helpers, such as `invariant`. They only throw the message that they are
 * given, so their errors count as created by the caller.
 */
const ASSERTION = /invariant|assert|^createError$/i;

/**
 * Finds where an error was created, from its stack trace and the source files that it names. `sources` is the
 * code that came with an error from another process or a browser. If it is given, no file is read.
 */
export function readOrigin(stack: string, sources?: Sources): StackOrigin {
  const all = [...framesIn(stack)].slice(0, sources && FRAMES_IN_ALL_ENGINES);
  const start = all.findIndex(
    (frame) => !ERROR_CONSTRUCTOR.test(functionNameOf(frame)) && !isCompilerHelper(frame),
  );
  const frames = all.slice(Math.max(start, 0));

  const own: FrameCode[] = [];
  let topIndex = -1;
  for (const [index, frame] of frames.entries()) {
    if (own.length === FRAMES_WITH_LITERALS) break;
    if (!isInApp(frame) || VENDOR_FILE.test(frame.file) || isCompilerHelper(frame)) continue;
    const code = codeOf(frame, sources);
    if (!code.file.includes('node_modules/') && own.push(code) === 1) topIndex = index;
  }

  const [top] = own;
  const isOwnError =
    top !== undefined && frames.slice(0, topIndex).every((frame) => ASSERTION.test(frame.function ?? ''));
  const library = frames[0]?.line && !/^(?:node|ext):/.test(frames[0].file) ? frames[0] : undefined;
  const calls = isOwnError ? own : library ? [codeOf(library, sources)] : [];
  return {
    location: top ? locationOf(top, frames.slice(topIndex) as [Frame, ...Frame[]], !sources) : '',
    hasOwnFrame: top !== undefined,
    creator: isOwnError ? 'application' : library ? 'library' : 'runtime',
    literals: calls.flatMap(({ literals }) => literals),
    nearbyCode: top?.nearby,
    failingLine: top?.failingLine,
  };
}

/**
 * Returns the name of the recursive function in a stack overflow. The top frame is arbitrary, so of the
 * functions that appear more than once, the first in alphabetical order is chosen.
 */
export function recursingFunctionIn(stack: string): string {
  const frames = [...framesIn(stack)].filter(isInApp);
  const names = frames.map(functionNameOf).filter((name) => !isMinifiedName(name));
  return names.filter((name, index) => name && names.indexOf(name) !== index).sort()[0] ?? '';
}

function isCompilerHelper(frame: Frame): boolean {
  const name = frame.function ?? '';
  return name === 'asyncGeneratorStep' || (name.includes('_') && COMPILER_HELPER.test(name));
}

function isMinifiedName(name: string): boolean {
  return name.length === 1 || name.length === 2;
}

/** Returns the file and function of `top`, or `''` for minified code, whose names change with each build. */
function locationOf(code: FrameCode, [top, ...callers]: [Frame, ...Frame[]], isLocal: boolean): string {
  const name = functionNameOf(top);
  const isFarAlong = [top, ...callers].some(
    ({ file, column }) => file === top.file && column > MINIFIED_LINE_LENGTH,
  );
  const isMapped = isLocal && SOURCE_FILE.test(top.file);
  const isMinified =
    code.lineLength === undefined
      ? isMinifiedName(name) && !isMapped
      : code.lineLength > MINIFIED_LINE_LENGTH;
  if (isFarAlong || isMinified) return '';
  // The route comes first, because Node may name a source-mapped handler after the framework's variable.
  if (code.route) return detachString(`${baseNameOf(code.file)} ${code.route}`);
  // A stack frame can lack the function's real name, which is then read from the source file. Node may keep a
  // minified name when it applies a source map, and compilers for older JavaScript versions move the body of
  // an async function into an anonymous generator.
  const isNameLost = name ? isMinifiedName(name) : callers[0]?.function?.startsWith('Generator.');
  const written =
    isNameLost && isLocal
      ? enclosingFunctionName(sourceLinesOf(top.file), top.line, top.column)
      : top.function;
  return detachString(`${baseNameOf(code.file)} ${functionNameOf({ function: written })}`);
}

/**
 * Returns a file's name without its directory, extension or build hash, such as `cart` for
 * `/assets/cart-Bx7_kQ2a.js?v=3`.
 */
function baseNameOf(file: string): string {
  const path = file.replace(/[?#].*/, '');
  const name = path.split(/[\\/]/).at(-1) ?? '';
  return name.replace(/\.\w+$/, '').replace(BUILD_HASH, '');
}

/**
 * Matches the hash that a bundler adds to a file name, such as `-Bx7_kQ2a`, and any suffix after it. The hash
 * is either hex digits, or eight characters that do not look like a word.
 */
const BUILD_HASH =
  /(?:^|[.-])(?:(?=[a-f]*\d)[\da-f]{6,}|[a-f]{8,}|(?![a-zA-Z]?[a-z-]+(?:[A-Z][a-z]{2,})?(?:\.|$))[\w-]{8})(?:\..*)?$/;

/**
 * Returns a frame's function name without the parts that engines and compilers add. For example, it returns
 * `save` for `Cart.save [as store]`, `get save`, `#save`, Firefox's `outer/save`, and the compiled names
 * `save$1`, `save_1` and `save_fn`.
 */
function functionNameOf(frame: { function?: string | undefined }): string {
  const withoutAlias = frame.function?.replace(/ \[as .*/, '');
  const name = withoutAlias?.split(/[./ #]/).at(-1) ?? '';
  const isAnonymous = /^<|^_on(?:Timeout|Immediate)$/.test(name) || frame.function?.endsWith(' code');
  return isAnonymous ? '' : name.replace(/(?<=\w{3})(?:[$_]?\d+|_fn)$/, '');
}
