// One log, line by line. It joins what a container's runtime has split and what an editor has indented.
import { safeCall } from '../../internal/safe-access.js';
import { MAX_LINE_BYTES } from './bytes.js';
import { findInText, findInValue, type ReportSink } from './json.js';
import { PrettyFormatReader } from './pretty-format.js';
import { type Envelope, timeOf } from './records.js';

/** Kubernetes' files: the time, the stream, and whether this is a part of a line or its end. */
const CRI = /^(\d{4}-\S+) (stdout|stderr) ([PF]) /;
const OBJECT_START = /^(?:\[\s*|"[^"]*"\s*:\s*)?\{$/;
const INDENTED_JSON_LINE = /^(?:["\d\]}-]|[{[]+$|true|false|null|\{\},?$|\[\],?$|$)/;
/** Each level that is given up is read again, so this bounds the work. */
const MAX_NESTING = 200;

export class Log {
  readonly #sink: ReportSink;
  readonly #prettyReports: PrettyFormatReader;
  /** The start of each stream's unfinished line. */
  readonly #parts = new Map<unknown, string>();
  /** The lines of an indented object so far. */
  #block: string[] = [];
  #blockLength = 0;
  #depth = 0;

  constructor(sink: ReportSink) {
    this.#sink = sink;
    this.#prettyReports = new PrettyFormatReader(sink);
  }

  /** The text may end in a line break, and old Macs' files have theirs within it. */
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

  /** Docker and Kubernetes store a long line in parts of 16 KiB. */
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
    // Some collectors take the line feed off each entry.
    if (!isLast && part.length >= 1000 && line.length <= MAX_LINE_BYTES) this.#parts.set(key, line);
    else {
      this.#parts.delete(key);
      this.#readLine(line.trimEnd(), { time: timeOf(time) });
    }
  }

  #readLine(line: string, envelope: Envelope): void {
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

  /** It is torn, no JSON, or a whole export. The objects within it may still be read. */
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
