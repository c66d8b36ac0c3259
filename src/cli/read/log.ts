// Reads one log line by line, and finds errhub's reports and the errors that other loggers wrote.
import { safeCall } from '../../internal/safe-access.js';
import { MAX_LINE_BYTES } from './bytes.js';
import { unwrap } from './envelopes.js';
import type { LogMetadata } from './fields.js';
import { IndentedJson } from './indented-json.js';
import { findInText, findInValue, type ReportSink } from './json.js';
import { PlainErrorReader, type PlainSink } from './plain/reader.js';
import { PrettyFormatReader } from './pretty-format.js';
import { parseReport } from './records.js';

export interface LogSink extends ReportSink, PlainSink {
  /**
   * Called for each journal entry without text. journalctl omits long messages unless it is run with `--all`.
   */
  omitted(): void;
}

/** Heroku splits a line after 10,000 bytes and journald after 48 KiB. A shorter line was not split. */
const MIN_SPLIT_BYTES = 8000;
const MAX_OPEN_STREAMS = 16;
const MAX_PARTS = 64;

export class LogReader {
  readonly #sink: LogSink;
  readonly #plain: PlainErrorReader;
  readonly #pretty: PrettyFormatReader;
  readonly #indented: IndentedJson;
  /**
   * Docker, Kubernetes and journald split long lines into several entries. This holds the parts read so far,
   * for each stream, such as stdout.
   */
  readonly #unfinished = new Map<string, string>();
  /**
   * Long lines that end in the middle of a JSON object. A platform such as Heroku probably split them without
   * marking them, so they are kept to be joined with the next line.
   */
  #parts: string[] = [];

  /**
   * `name` is the log's file name. It is part of generated report ids, so that two logs get different ids.
   */
  constructor(name: string, sink: LogSink) {
    this.#plain = new PlainErrorReader(name, sink);
    this.#sink = {
      ...sink,
      found: (report, size) => {
        this.#plain.noteReport(report);
        sink.found(report, size);
      },
    };
    this.#pretty = new PrettyFormatReader(this.#sink, (line, metadata) =>
      this.#plain.pushLine(line, metadata),
    );
    this.#indented = new IndentedJson({
      value: (value, size) => findInValue(value, size, this.#sink) || this.#plain.pushValue(value, {}),
      abandoned: (lines) => {
        if (/^\s*"id"\s*:\s*"[\da-f]{32}"/.test(lines[0] ?? '')) sink.damaged();
        for (const line of lines) this.#readLine(line, {});
      },
    });
  }

  /** Reads one line, with or without its line ending. A carriage return inside it also separates lines. */
  push(text: string): void {
    // A fast path: most lines of a large log are errhub's own JSON reports, which can be parsed directly.
    const fields = text.startsWith('{"id":"') ? safeCall(() => JSON.parse(text)) : undefined;
    const report = fields && parseReport(fields, {});
    if (report) {
      this.#pretty.end();
      this.#sink.found(report, text.length);
    } else for (const line of text.replace(/\r?\n$/, '').split('\r')) this.#unwrap(line);
  }

  end(): void {
    for (const line of this.#unfinished.values()) this.#readLine(line, {});
    this.#abandonParts();
    this.#indented.end();
    this.#pretty.end();
    this.#plain.end();
  }

  #unwrap(line: string): void {
    const output = unwrap(line);
    if (!output) return void this.#join(line);
    const { text, stream, isComplete, time } = output;
    if (text === undefined) return void this.#sink.omitted();
    const lines = ((this.#unfinished.get(stream) ?? '') + text).replace(/\r?\n$/, '').split(/\r?\n/);
    this.#unfinished.delete(stream);
    const canWait =
      (lines.at(-1) as string).length <= MAX_LINE_BYTES && this.#unfinished.size < MAX_OPEN_STREAMS;
    if (!isComplete && canWait) this.#unfinished.set(stream, lines.pop() as string);
    for (const each of lines) this.#readLine(each, { time });
  }

  /**
   * Rejoins a long JSON line that a log platform split into several lines. Each part is assumed to have a
   * prefix, such as a timestamp, of the same width.
   */
  #join(line: string): void {
    const isLong = line.length * 3 >= MIN_SPLIT_BYTES && Buffer.byteLength(line) >= MIN_SPLIT_BYTES;
    const [first] = this.#parts;
    if (first === undefined && !(isLong && line.includes('{"'))) return void this.#readLine(line, {});
    this.#parts.push(line);
    const width = (first ?? line).indexOf('{"');
    const joined = this.#parts.map((part, index) => (index === 0 ? part : part.slice(width))).join('');
    if (safeCall(() => JSON.parse(joined.slice(width))) !== undefined) {
      this.#parts = [];
      this.#readLine(joined, {});
    } else if (!isLong || this.#parts.length >= MAX_PARTS || joined.length > MAX_LINE_BYTES)
      this.#abandonParts();
  }

  #abandonParts(): void {
    for (const part of this.#parts.splice(0)) this.#readLine(part, {});
  }

  #readLine(line: string, metadata: LogMetadata): void {
    if (this.#indented.push(line)) return;
    if (findInText(line, this.#sink, metadata)) this.#pretty.end();
    else this.#pretty.push(line, metadata);
  }
}
