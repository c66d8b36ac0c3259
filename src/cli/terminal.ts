// What the command writes for a person, and how wide that is.
import { once } from 'node:events';
import { wantsColor } from '../diagnostics/text-output.js';
import { COLORS, escapeText, type Palette, PLAIN } from '../report/terminal-text.js';

const CLEAR_LINE = '\r\x1b[K';

export const isColored: boolean = wantsColor(process.stdout.isTTY === true);
export const palette: Palette = isColored ? COLORS : PLAIN;

/** A pipe has no width, unless `COLUMNS` gives it one. */
export function columns(): number {
  return Number(process.env.COLUMNS) || process.stdout.columns || Infinity;
}

/** Resolves once stdout has room for more. */
export async function print(output: string | Buffer): Promise<void> {
  if (!process.stdout.write(output)) await once(process.stdout, 'drain');
}

/** One line on stderr. */
export function warn(text: string): void {
  process.stderr.write(`${Progress.isShown ? CLEAR_LINE : ''}errhub: ${escapeText(text)}\n`);
  Progress.isShown = false;
}

/** "1 report", "2,000 reports". */
export function count(number: number, noun: string): string {
  return `${formatNumber(number)} ${noun}${number === 1 ? '' : 's'}`;
}

export function formatNumber(number: number): string {
  return String(number).replace(/\B(?=(?:\d{3})+$)/g, ',');
}

/** Tells on a terminal how far the reading is, once that has taken a while. */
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
    const progress =
      this.#read <= this.#total
        ? `${Math.floor((100 * this.#read) / this.#total)}%`
        : `${Math.floor(this.#read / 2 ** 20)} MiB`;
    process.stderr.write(`${CLEAR_LINE}Reading: ${progress}, ${count(reports, 'report')}`);
    Progress.isShown = true;
  }

  clear(): void {
    if (Progress.isShown) process.stderr.write(CLEAR_LINE);
    Progress.isShown = false;
  }
}

const WIDE = /[\p{Emoji_Presentation}\p{Script=Han}\p{Script=Hangul}\u3000-\u30ff\uff01-\uff60]/u;
const ZERO_WIDTH = /[\p{Mark}\p{Format}]/u;

/** The cells that a text takes in a terminal. */
export function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text].reduce(
    (sum, character) => sum + (WIDE.test(character) ? 2 : ZERO_WIDTH.test(character) ? 0 : 1),
    0,
  );
}

/** A text in at most `width` cells, cut at its end or else at its start. */
export function clip(text: string, width: number, side: 'end' | 'start' = 'end'): string {
  if (widthOf(text) <= width) return text;
  const characters = side === 'end' ? [...text] : [...text].reverse();
  let remaining = width - 1;
  const kept = characters.filter((character) => {
    remaining -= widthOf(character);
    return remaining >= 0;
  });
  return side === 'end' ? `${kept.join('')}…` : `…${kept.reverse().join('')}`;
}

/** A trouble that is the user's to mend. It is shown as one line, with no stack. */
export class CliError extends Error {
  /** 2 for a wrong command line, and 1 for anything else. */
  readonly exitCode: number;

  constructor(message: string, exitCode = 1) {
    super(message);
    this.exitCode = exitCode;
  }
}
