// Decompresses and decodes the raw bytes of a log file, and splits them into UTF-8 lines.
import type { Transform } from 'node:stream';
import { finished } from 'node:stream/promises';
import zlib from 'node:zlib';

export const MAX_LINE_BYTES: number = 8 * 1024 * 1024;
const LINE_FEED = 10;

const ZSTD = '28b52ffd';
/**
 * File formats that cannot be read directly: the first bytes in hex, a description, and a command that
 * converts the file to text. zstd can be read directly from Node 22.15 on.
 */
const BINARY_FORMATS = [
  [ZSTD, 'compressed with zstd', 'zstdcat'],
  ['fd377a58', 'compressed with xz', 'xzcat'],
  ['425a68', 'compressed with bzip2', 'bzcat'],
  ['04224d18', 'compressed with LZ4', 'lz4cat'],
  ['504b0304', 'a zip archive', 'unzip -p'],
  ['4c504b53', 'a systemd journal', 'journalctl --all -o json --file'],
] as const;
/** Compressed data can expand a thousandfold, so it is decompressed in small pieces. */
const COMPRESSED_PIECE = 16 * 1024;

type Chunks = AsyncIterable<Buffer>;

/**
 * Converts a byte stream to UTF-8: decompresses gzip, decodes UTF-16 and removes a byte order mark. If the
 * compressed data is corrupt or truncated, the generator yields the data that it could read and then throws.
 */
export async function* asUtf8(chunks: Chunks): AsyncGenerator<Buffer> {
  const [start, all] = await peekStart(chunks);
  const signature = start.toString('hex', 0, 4);
  const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };
  const decompressor = signature.startsWith('1f8b')
    ? zlib.createGunzip({ chunkSize: 256 * 1024 })
    : signature === ZSTD && createZstdDecompress?.();
  if (decompressor) {
    yield* asUtf8(decompressed(all, decompressor));
    return;
  }
  const [, format, command] = BINARY_FORMATS.find(([prefix]) => signature.startsWith(prefix)) ?? [];
  if (format) throw new Error(`it is ${format}. Pipe it in with \`${command}\``);
  const encoding = detectUtf16(start);
  const decoder = encoding && new TextDecoder(encoding);
  let skip = start.subarray(0, 3).toString() === '\ufeff' ? 3 : 0;
  for await (const chunk of all) {
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk.subarray(skip);
    skip = 0;
  }
}

/**
 * Reads the first four or more bytes of a stream, so that the caller can detect the format. Returns those
 * bytes and the complete stream, which still includes them. Reading also stops at a newline, because a live
 * pipe may not send more data for a long time.
 */
async function peekStart(chunks: Chunks): Promise<[Buffer, Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < 4 && !start.includes(LINE_FEED)) {
    const { done, value } = await iterator.next();
    if (done) break;
    start = Buffer.concat([start, value]);
  }
  async function* all(): Chunks {
    yield start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [start, all()];
}

/**
 * Decompresses a stream. If the data is corrupt, this yields everything before the damage and then throws. It
 * collects the output itself, because a Node stream discards its buffered output when it fails.
 */
async function* decompressed(chunks: Chunks, decompressor: Transform): Chunks {
  const output: Buffer[] = [];
  const failure = finished(decompressor.on('data', (data) => output.push(data))).catch((error) => error);
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length && !decompressor.destroyed; start += COMPRESSED_PIECE) {
      await new Promise((resolve) => {
        decompressor.once('close', resolve).write(chunk.subarray(start, start + COMPRESSED_PIECE), () => {
          resolve(decompressor.off('close', resolve));
        });
      });
      yield* output.splice(0);
    }
  }
  decompressor.end();
  const error = await failure;
  yield* output;
  if (error) throw error;
}

/**
 * Returns the UTF-16 encoding that a file uses, or `undefined` if the file is not UTF-16. It looks for a byte
 * order mark, or for the zero bytes that ASCII characters have in UTF-16.
 */
function detectUtf16([a, b, c, d]: Buffer): string | undefined {
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && d === 0)) return 'utf-16le';
  return (a === 0xfe && b === 0xff) || (a === 0 && b && c === 0) ? 'utf-16be' : undefined;
}

/**
 * Splits a byte stream into lines, and calls `onLine` with each line, including its newline. A line that is
 * longer than `MAX_LINE_BYTES` is passed in several pieces, with `isWhole` set to `false`.
 */
export class LineSplitter {
  readonly #onLine: (bytes: Buffer, isWhole: boolean) => void;
  #pending: Buffer[] = [];
  #length = 0;
  #isTooLong = false;

  constructor(onLine: (bytes: Buffer, isWhole: boolean) => void) {
    this.#onLine = onLine;
  }

  push(chunk: Buffer): void {
    for (let start = 0; start < chunk.length; ) {
      const end = chunk.indexOf(LINE_FEED, start) + 1 || chunk.length;
      this.#pending.push(chunk.subarray(start, end));
      this.#length += end - start;
      this.#isTooLong ||= this.#length > MAX_LINE_BYTES;
      const isEnd = chunk[end - 1] === LINE_FEED;
      if (isEnd || this.#isTooLong) this.flush();
      if (isEnd) this.#isTooLong = false;
      start = end;
    }
  }

  /** Returns whether the buffered, unfinished line contains the character. */
  holds(character: string): boolean {
    return this.#pending.some((piece) => piece.includes(character));
  }

  /** Passes the buffered bytes to `onLine`, without waiting for a newline. */
  flush(): void {
    const pieces = this.#pending;
    this.#pending = [];
    this.#length = 0;
    if (pieces.length > 0)
      this.#onLine(pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces), !this.#isTooLong);
  }
}
