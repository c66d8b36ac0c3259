// Users' text and data made safe for a log or a terminal, and the colours to show them in.
import type { Json } from '../data/snapshot.js';

/** Control characters, line separators, and the marks that reorder text. */
const UNSAFE = /[^ -~\u00a0-\uffff]|[\u2028-\u202e\u2066-\u2069]/g;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const LINE_WIDTH = 72;

/** One line that cannot forge another or drive the terminal. */
export function escapeText(text: string): string {
  return text.replace(
    UNSAFE,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A value on one line if it is short, and else an entry a line. A string that stands alone needs no quotes. */
export function valueLines(value: Json, maxLines = Infinity, custom?: CustomFormat): string[] {
  if (typeof value === 'string' && value !== '') return [escapeText(value)];
  const lines = nestedLines(value, Infinity, custom);
  if (lines.length <= maxLines) return lines;
  const shallow = nestedLines(value, 1, custom);
  return shallow.length <= maxLines ? shallow : nestedLines(value, 0, custom);
}

/** Returns the lines for an object that has a format of its own, or `undefined` for any other. */
type CustomFormat = (value: object) => string[] | undefined;

/** Below `levels`, a value takes one line however long. */
function nestedLines(value: Json, levels: number, custom: CustomFormat | undefined): string[] {
  if (typeof value !== 'object' || value === null) return [escapeText(JSON.stringify(value))];
  const customLines = custom?.(value);
  if (customLines) return customLines;
  const isList = Array.isArray(value);
  const entries = Object.entries(value).map(([key, item]) => {
    const [first, ...rest] = nestedLines(item, levels - 1, custom);
    return [isList ? `${first}` : `${escapeText(key)}: ${first}`, ...rest];
  });
  const [open, close] = isList ? (['[', ']'] as const) : (['{', '}'] as const);
  if (entries.length === 0) return [open + close];

  const joined = entries.join(', ');
  if ((levels <= 0 || joined.length <= LINE_WIDTH) && entries.every((lines) => lines.length === 1)) {
    return [isList ? `[${joined}]` : `{ ${joined} }`];
  }
  return [open, ...entries.flat().map((line) => `  ${line}`), close];
}

/** The styles of a printout. */
export type Palette = Record<'bold' | 'dim' | 'red' | 'yellow' | 'cyan', (text: string) => string>;

const paint =
  (on: number, off: number) =>
  (text: string): string =>
    `\x1b[${on}m${text}\x1b[${off}m`;

const asIs = (text: string): string => text;

export const COLORS: Palette = {
  bold: paint(1, 22),
  dim: paint(2, 22),
  red: paint(31, 39),
  yellow: paint(33, 39),
  cyan: paint(36, 39),
};

export const PLAIN: Palette = { bold: asIs, dim: asIs, red: asIs, yellow: asIs, cyan: asIs };
