// Collects the lines of a JSON object that is indented over several lines, such as a log platform's export.
import { safeCall } from '../../internal/safe-access.js';
import { MAX_LINE_BYTES } from './bytes.js';

/** Matches a line that opens a multi-line JSON object: `{`, `[{` or `"key": {`. */
const OBJECT_START = /^(?:\[\s*|"[^"]*"\s*:\s*)?\{$/;
/** Matches a trimmed line that could be part of multi-line JSON, such as `"id": 7,` or `},`. */
const INDENTED_JSON_LINE = /^(?:["\d\]}-]|[{[]+$|true|false|null|\{\},?$|\[\],?$|$)/;
/**
 * The maximum nesting depth. When an object cannot be parsed, the lines inside it are read again, once for
 * each nesting level, so this limit bounds the work.
 */
const MAX_NESTING = 200;

interface Listener {
  /** Receives a complete object and the length of its text. */
  value(value: unknown, size: number): void;
  /** Receives the lines inside something that turned out not to be a complete JSON object. */
  abandoned(lines: string[]): void;
}

export class IndentedJson {
  readonly #listener: Listener;
  #lines: string[] = [];
  #length = 0;
  #depth = 0;

  constructor(listener: Listener) {
    this.#listener = listener;
  }

  /**
   * Reads one log line. Returns `false` if the line neither starts nor continues a multi-line JSON object.
   */
  push(line: string): boolean {
    const trimmed = line.trim();
    const isFirst = this.#lines.length === 0;
    if (isFirst && !(trimmed.endsWith('{') && OBJECT_START.test(trimmed))) return false;
    this.#lines.push(line);
    this.#length += line.length + 16;
    if (trimmed[0] === '}' || trimmed[0] === ']') this.#depth--;
    const isClosed = this.#depth === 0 && !isFirst;
    if (!isClosed && /[{[]$/.test(trimmed)) this.#depth++;
    const isJson = isFirst || INDENTED_JSON_LINE.test(trimmed);
    if (!isJson || this.#length > MAX_LINE_BYTES || this.#depth > MAX_NESTING) this.#abandon();
    else if (isClosed) this.#close(trimmed);
    return true;
  }

  end(): void {
    while (this.#lines.length > 0) this.#abandon();
  }

  #close(last: string): void {
    const json = `{${this.#lines.slice(1, -1).join('\n')}}`;
    const value = safeCall(() => JSON.parse(json));
    if (value === undefined) return void this.#abandon();
    this.#take();
    this.#listener.value(value, json.length);
    if (last.endsWith('{')) this.push('{');
  }

  /**
   * Gives up on the collected lines, because they are truncated, too large or not JSON. All but the first are
   * passed back to be read again, because an object nested in them may still be valid.
   */
  #abandon(): void {
    this.#listener.abandoned(this.#take().slice(1));
  }

  #take(): string[] {
    const lines = this.#lines;
    this.#lines = [];
    this.#length = this.#depth = 0;
    return lines;
  }
}
