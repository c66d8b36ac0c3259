// From a file as it was stored to its lines in UTF-8.
import { Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';

export const MAX_LINE_BYTES: number = 8 * 1024 * 1024;
const LINE_FEED = 10;

type Chunks = AsyncIterable<Buffer>;

/** Undoes gzip, UTF-16 and a byte-order mark. It throws, after all that it could read, if the gzip data is damaged. */
export async function* asUtf8(chunks: Chunks): AsyncGenerator<Buffer> {
  const [start, all] = await peekStart(chunks);
  if (start[0] === 0x1f && start[1] === 0x8b) {
    yield* asUtf8(gunzipped(all));
    return;
  }
  const encoding = detectUtf16(start);
  const decoder = encoding && new TextDecoder(encoding);
  let skip = start.subarray(0, 3).toString() === '\ufeff' ? 3 : 0;
  for await (const chunk of all) {
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk.subarray(skip);
    skip = 0;
  }
}

/** The first bytes, and all chunks with those. A line's end is enough, as a live pipe may have no more for a while. */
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

async function* gunzipped(chunks: Chunks): Chunks {
  // Without this, what has been unpacked of a torn file would be thrown away with the error.
  const gunzip = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 256 * 1024 });
  yield* Readable.from(chunks)
    .on('error', (error) => gunzip.destroy(error))
    .pipe(gunzip);
}

/** By its mark, or else by the zeros that the first two characters of a log have. */
function detectUtf16([a, b, c, d]: Buffer): string | undefined {
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && d === 0)) return 'utf-16le';
  return (a === 0xfe && b === 0xff) || (a === 0 && b && c === 0) ? 'utf-16be' : undefined;
}

/** Cuts chunks into lines, each with its line feed. One that is too long comes in pieces, which are not `isWhole`. */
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

  /** Whether the unfinished line has this character. */
  holds(character: string): boolean {
    return this.#pending.some((piece) => piece.includes(character));
  }

  /** Passes on the unfinished line. */
  flush(): void {
    const pieces = this.#pending;
    this.#pending = [];
    this.#length = 0;
    if (pieces.length > 0)
      this.#onLine(pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces), !this.#isTooLong);
  }
}
