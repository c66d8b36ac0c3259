// Finds the errors that Node or `console.error` printed as text, among the other lines of a log.
import type { ErrorNode } from '../../../report/report.js';
import { type LogMetadata, timeIn } from '../fields.js';
import type { PlainError } from './plain-error.js';
import { EMITTED, FRAME, HEADER, parsePrintedError } from './printed-error.js';

/**
 * Matches a stack frame at the end of a line, and captures what comes before its indentation of four spaces.
 */
const PREFIXED_FRAME =
  /^(.{0,200}?) {4}at (?:async )?\S.*(?::\d+:\d+\)?|\((?:<anonymous>|native|index \d+)\))\]?(?: \{.*)?$/;
/** Matches an error that has no stack frames, as in `[Error: ENOENT: no such file] {`. */
const FRAMELESS = /\[(?:[A-Z]\w*)?Error(?: \[\w+\])?: .*\](?: \{)?$/;
/** Matches the last line that Node prints when it crashes. */
const CRASH_END = /(?:^|\s)Node\.js v\d+\.\d+\.\d+$/;
const OUT_OF_MEMORY = /FATAL ERROR: (.*out of memory)/;
/**
 * Matches the lines that may follow stack frames in one error: a blank line, a cause, or a note about omitted
 * frames.
 */
const CONTINUATION = /^\s*$|^\s*[Cc]aused by:|^\s+\.\.\. /;
/** Matches a line that says that something failed, such as `level=error msg=…` or `TypeError: x`. */
const ERROR_MARKER =
  /\b(?:ERROR|FATAL)\b|\blevel(?:=|: ')(?:error|fatal)|(?:^|\s|\[)(?:error|[A-Z]\w*Error)[:\]]/;
const MAX_HEADER_LINES = 40;
const MAX_LINES = 1000;
const MAX_LINE_LENGTH = 4000;

export interface PrintedListener {
  error(error: PlainError): void;
  /** Receives a line that seems to be about an error, but is not part of one that can be read. */
  unrecognized(line: string): void;
}

type Line = [text: string, metadata: LogMetadata];

interface OpenError {
  lines: string[];
  /** The width of the prefix, such as a timestamp, that the log puts before each line. */
  width: number;
  time: string | undefined;
  /** True while reading the error's properties, between `{` and `}`. */
  isInBraces: boolean;
}

export class PrintedErrorReader {
  readonly #listener: PrintedListener;
  /**
   * The latest lines that were not part of an error. If stack frames follow, one of these lines is the start
   * of that error, such as "TypeError: x is undefined".
   */
  readonly #recent: Line[] = [];
  #open: OpenError | undefined;

  constructor(listener: PrintedListener) {
    this.#listener = listener;
  }

  push(whole: string, metadata: LogMetadata): void {
    const line = whole.slice(0, MAX_LINE_LENGTH).trimEnd();
    if (line.includes('Node.js v') && CRASH_END.test(line)) return void this.#endCrash(line, metadata);
    if (this.#open && this.#continues(this.#open, line.slice(this.#open.width))) return;
    this.#close();
    const frame = line.includes('    at ') && PREFIXED_FRAME.exec(line);
    const frameless = line.includes('Error') && FRAMELESS.exec(line);
    const [, memory] = (line.includes('FATAL ERROR') && OUT_OF_MEMORY.exec(line)) || [];
    const time = frame || frameless || memory ? (metadata.time ?? timeIn(line.slice(0, 100))) : undefined;
    if (frame) this.#openAtFrame(line, (frame[1] as string).length, time);
    else if (frameless) {
      const width = line.slice(0, frameless.index).replace(/(?<=^|[|:\]] |Z )[\w ]+:? $/, '').length;
      this.#recent.length = 0;
      this.#open = { lines: [frameless[0]], width, time, isInBraces: line.endsWith('{') };
    } else if (memory) this.#emit({ name: 'OutOfMemory', message: memory }, time, true);
    else if (this.#recent.push([line, metadata]) > MAX_HEADER_LINES) this.#forget(1);
  }

  /** Call this when something else interrupts the printed text, and at the end of the log. */
  end(): void {
    this.#close();
    this.#forget(this.#recent.length);
  }

  #continues(open: OpenError, line: string): boolean {
    const isFrame = FRAME.test(line);
    if (open.lines.length >= MAX_LINES) return isFrame;
    const followsFrames = isFrame || CONTINUATION.test(line) || EMITTED.test(line);
    if (!(open.isInBraces ? /^(?:\s|\}|$)/.test(line) : followsFrames)) return false;
    open.lines.push(line);
    open.isInBraces = open.isInBraces ? !line.startsWith('}') : isFrame && line.endsWith('{');
    return true;
  }

  #openAtFrame(frame: string, width: number, time: string | undefined): void {
    const nearest = this.#recent.findLastIndex(([text]) => HEADER.test(text));
    // A class name that does not end in "Error" or "Exception", such as `NotFound`, is recognized only on the
    // line directly above the stack frames.
    const isOtherClass =
      /^[A-Z]\w+: /.test(this.#recent.at(-1)?.[0].slice(width) ?? '') && nearest !== this.#recent.length - 1;
    const index = nearest === -1 || isOtherClass ? this.#recent.length - 1 : nearest;
    const [header, ...rest] = this.#recent.splice(Math.max(index, 0));
    // The six lines above an error are usually its log message or source excerpt. Drop them, so that they are
    // not counted as unreadable errors.
    this.#recent.splice(-6);
    this.#forget(this.#recent.length);
    if (!header) return;
    const [text, metadata] = header;
    const firstLine = text.slice(HEADER.exec(text)?.index ?? width);
    const lines = [firstLine, ...rest.map(([line]) => line.slice(width)), frame.slice(width)];
    const headerTime = metadata.time ?? timeIn(text.slice(0, 100));
    this.#open = { lines, width, time: headerTime ?? time, isInBraces: frame.endsWith('{') };
  }

  #close(isCrash = false): void {
    if (!this.#open) return;
    const { lines, time } = this.#open;
    this.#open = undefined;
    const error = parsePrintedError(lines);
    // `console.trace` and `--trace-warnings` print stack traces too, but those are not errors.
    if (/^(?:\(node:\d+\)|Trace\b)/.test(lines[0] ?? '') || error.name.endsWith('Warning')) return;
    this.#emit(error, time, isCrash);
  }

  /**
   * Handles "Node.js v22.1.0", the last line of a crash, and reports the error above it as fatal. If the
   * thrown value was not an Error, Node prints it without a stack trace, below a line with a `^`.
   */
  #endCrash(line: string, { time }: LogMetadata): void {
    if (this.#open) return void this.#close(true);
    const lines = this.#recent.splice(0).map(([text]) => text.slice(line.indexOf('Node.js v')));
    const printed = lines.slice(lines.findLastIndex((text) => /^\s*\^+$/.test(text)) + 1 || -2);
    const message = printed.filter((text) => !text.startsWith('(Use `node')).join('\n');
    this.#emit({ name: 'NonError', message: message.trim() }, time ?? timeIn(line), true);
  }

  #emit(error: ErrorNode, time: string | undefined, isCrash: boolean): void {
    this.#listener.error({
      error,
      time,
      way: isCrash ? 'crash' : 'print',
      severity: isCrash ? 'fatal' : 'error',
    });
  }

  #forget(count: number): void {
    for (const [line] of this.#recent.splice(0, count))
      if (ERROR_MARKER.test(line)) this.#listener.unrecognized(line);
  }
}
