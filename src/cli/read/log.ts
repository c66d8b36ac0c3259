// Reads one log line by line and finds the reports in it. Long lines that Docker or Kubernetes has split are
// joined again, and so is JSON that is indented over several lines.
import { safeCall } from '../../internal/safe-access.js';
import { MAX_LINE_BYTES } from './bytes.js';
import { findInText, findInValue, type ReportSink } from './json.js';
import { PrettyFormatReader } from './pretty-format.js';
import { type LogMetadata, timeOf } from './records.js';

/**
 * Matches the prefix of a line in a Kubernetes (CRI) log file, such as `2026-01-31T09:00:00Z stdout F `. It
 * captures the time, the stream, and a flag: `P` for a partial line, or `F` for the final part.
 */
const CRI = /^(\d{4}-\S+) (stdout|stderr) ([PF]) /;
/** Matches a line that opens a multi-line JSON object: `{`, `[{` or `"key": {`. */
const OBJECT_START = /^(?:\[\s*|"[^"]*"\s*:\s*)?\{$/;
/** Matches a trimmed line that could be part of multi-line JSON, such as `"id": 7,` or `},`. */
const INDENTED_JSON_LINE = /^(?:["\d\]}-]|[{[]+$|true|false|null|\{\},?$|\[\],?$|$)/;
/**
 * The maximum nesting depth of multi-line JSON. When an object cannot be parsed, the lines inside it are read
 * again, once for each nesting level, so this limit bounds the work.
 */
const MAX_NESTING = 200;

export class LogReader {
  readonly #sink: ReportSink;
  readonly #prettyReports: PrettyFormatReader;
  /** The parts received so far of a line that Docker or Kubernetes has split, for stdout and for stderr. */
  readonly #parts = new Map<unknown, string>();
  /** The lines collected so far of a JSON object that spans several lines. */
  #block: string[] = [];
  #blockLength = 0;
  #depth = 0;

  constructor(sink: ReportSink) {
    this.#sink = sink;
    this.#prettyReports = new PrettyFormatReader(sink);
  }

  /**
   * Reads one line of the log, with or without its line ending. A carriage return inside the text also
   * separates lines, as in files from classic Mac OS.
   */
  push(text: string): void {
    const line = text.slice(0, text.endsWith('\r\n') ? -2 : text.endsWith('\n') ? -1 : undefined);
    if (line.includes('\r')) for (const each of line.split('\r')) this.#unwrap(each);
    else this.#unwrap(line);
  }

  end(): void {
    for (const part of this.#parts.values()) this.#readLine(part, {});
    while (this.#block.length > 0) this.#abandonBlock();
    this.#prettyReports.end();
  }

  /**
   * Extracts the application's output from a line of a Docker or Kubernetes log file. Both split a long line
   * into parts of 16 KiB, which `#join` puts together again. Lines in other formats are read unchanged.
   */
  #unwrap(line: string): void {
    const docker = line.startsWith('{"log":') ? safeCall(() => JSON.parse(line)) : undefined;
    const cri = line[4] === '-' ? CRI.exec(line) : null;
    if (typeof docker?.log === 'string')
      this.#join(docker.stream, docker.log, docker.log.endsWith('\n'), docker.time);
    else if (cri) this.#join(cri[2], line.slice(cri[0].length), cri[3] === 'F', cri[1]);
    else this.#readLine(line, {});
  }

  #join(stream: unknown, part: string, isLast: boolean, time: unknown): void {
    const key = stream === 'stderr';
    const line = (this.#parts.get(key) ?? '') + part;
    // Some log collectors remove the newline from every entry, so a complete line can look like a partial
    // one. Real partial lines are long, so a part under 1,000 characters is treated as the end of its line.
    if (!isLast && part.length >= 1000 && line.length <= MAX_LINE_BYTES) this.#parts.set(key, line);
    else {
      this.#parts.delete(key);
      this.#readLine(line.trimEnd(), { time: timeOf(time) });
    }
  }

  #readLine(line: string, envelope: LogMetadata): void {
    const trimmed = line.trim();
    if (this.#block.length > 0 || (trimmed.endsWith('{') && OBJECT_START.test(trimmed)))
      this.#addToBlock(line, trimmed);
    else if (findInText(line, this.#sink, envelope)) this.#prettyReports.end();
    else this.#prettyReports.push(line);
  }

  #addToBlock(line: string, trimmed: string): void {
    const isFirst = this.#block.push(line) === 1;
    this.#blockLength += line.length + 16;
    if (trimmed[0] === '}' || trimmed[0] === ']') this.#depth--;
    const isClosed = this.#depth === 0 && !isFirst;
    if (!isClosed && /[{[]$/.test(trimmed)) this.#depth++;
    const isJson = isFirst || INDENTED_JSON_LINE.test(trimmed);
    if (!isJson || this.#blockLength > MAX_LINE_BYTES || this.#depth > MAX_NESTING) this.#abandonBlock();
    else if (isClosed) this.#closeBlock(trimmed);
  }

  #closeBlock(last: string): void {
    const json = `{${this.#block.slice(1, -1).join('\n')}}`;
    const value = safeCall(() => JSON.parse(json));
    if (value === undefined) {
      this.#abandonBlock();
      return;
    }
    this.#resetBlock();
    findInValue(value, json.length, this.#sink);
    if (last.endsWith('{')) this.#readLine('{', {});
  }

  /**
   * Stops treating the collected lines as one JSON object, because they are truncated, not JSON, or too large
   * (such as a whole log export). All lines but the first are read again, because objects nested in them may
   * still be valid reports.
   */
  #abandonBlock(): void {
    const lines = this.#resetBlock().slice(1);
    const isReport = /^\s*"id"\s*:\s*"[\da-f]{32}"/.test(lines[0] ?? '');
    if (isReport) this.#sink.damaged();
    for (const line of lines) this.#readLine(line, {});
  }

  #resetBlock(): string[] {
    const lines = this.#block;
    this.#block = [];
    this.#blockLength = this.#depth = 0;
    return lines;
  }
}
