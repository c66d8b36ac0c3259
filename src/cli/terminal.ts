// Terminal output for the CLI: printing, warnings, the progress indicator and measuring the width of text.
import { once } from 'node:events';
import { wantsColor } from '../diagnostics/text-output.js';
import { COLORS, escapeText, type Palette, PLAIN } from '../report/terminal-text.js';
import { pluralize } from './numbers.js';

const CLEAR_LINE = '\r\x1b[K';

export const isColored: boolean = wantsColor(process.stdout.isTTY === true);
export const palette: Palette = isColored ? COLORS : PLAIN;

/** Returns the output width in columns. Piped output has no width limit, unless `COLUMNS` is set. */
export function columns(): number {
  return Number(process.env.COLUMNS) || process.stdout.columns || Infinity;
}

/**
 * Writes to stdout. If the stream's buffer is full, the promise resolves only after the buffer has drained.
 */
export async function print(output: string | Buffer): Promise<void> {
  if (!process.stdout.write(output)) await once(process.stdout, 'drain');
}

/** Writes a one-line message to stderr. If the progress indicator is visible, the message replaces it. */
export function warn(text: string): void {
  process.stderr.write(`${Progress.isShown ? CLEAR_LINE : ''}errhub: ${escapeText(text)}\n`);
  Progress.isShown = false;
}

/**
 * Shows on stderr how much of the input has been read. The indicator appears only if stderr is a terminal and
 * reading takes longer than 500 ms.
 */
export class Progress {
  static isShown = false;
  readonly #total: number;
  #read = 0;
  #nextAt = performance.now() + 500;

  constructor(totalBytes: number) {
    this.#total = totalBytes;
  }

  advance(bytes: number, reports: number): void {
    this.#read += bytes;
    if (!process.stderr.isTTY || process.env.TERM === 'dumb' || performance.now() < this.#nextAt) return;
    this.#nextAt = performance.now() + 100;
    const percent = Math.floor((100 * this.#read) / this.#total);
    const progress = this.#read <= this.#total ? `${percent}%` : `${Math.floor(this.#read / 2 ** 20)} MiB`;
    process.stderr.write(`${CLEAR_LINE}Reading: ${progress}, ${pluralize(reports, 'report')}`);
    Progress.isShown = true;
  }

  clear(): void {
    if (Progress.isShown) process.stderr.write(CLEAR_LINE);
    Progress.isShown = false;
  }
}

/** Matches a character that fills two terminal columns, such as an emoji or a Chinese character. */
const WIDE = /[\p{Emoji_Presentation}\p{Script=Han}\p{Script=Hangul}\u3000-\u30ff\uff01-\uff60]/u;
/** Matches a character that fills no terminal column, such as a combining accent. */
const ZERO_WIDTH = /[\p{Mark}\p{Format}]/u;

/** Returns the number of terminal columns that a string fills. */
export function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  const widths = Array.from(text, (character) =>
    WIDE.test(character) ? 2 : ZERO_WIDTH.test(character) ? 0 : 1,
  );
  return widths.reduce((sum: number, width) => sum + width, 0);
}

/** Truncates a string to at most `width` terminal columns. `side` is the side that is replaced with `…`. */
export function fitToWidth(text: string, width: number, side: 'end' | 'start' = 'end'): string {
  if (widthOf(text) <= width) return text;
  const characters = side === 'end' ? [...text] : [...text].reverse();
  let remaining = width - 1;
  const kept = characters.filter((character) => {
    remaining -= widthOf(character);
    return remaining >= 0;
  });
  return side === 'end' ? `${kept.join('')}…` : `…${kept.reverse().join('')}`;
}

/**
 * An error that the user of the CLI can fix, such as a wrong option or a missing file. The CLI prints the
 * message on one line, without a stack trace.
 */
export class CliError extends Error {
  /** The exit code of the process: 2 for invalid command-line arguments, and 1 for any other failure. */
  readonly exitCode: number;

  constructor(message: string, exitCode = 1) {
    super(message);
    this.exitCode = exitCode;
  }
}
