// Escapes and formats the application's text and data for logs and terminals, and defines the ANSI colours.
import type { Json } from '../data/snapshot.js';

/**
 * Matches characters that are unsafe to print: control characters (such as ESC and newline), Unicode line
 * separators, and the Unicode marks that change the direction of text.
 */
const UNSAFE = /[^ -~\u00a0-\uffff]|[\u2028-\u202e\u2066-\u2069]/g;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const LINE_WIDTH = 72;

/**
 * Escapes control characters and line breaks, so that untrusted text cannot fake an extra log line or send
 * escape sequences to the terminal.
 */
export function escapeText(text: string): string {
  const asUnicodeEscape = (text: string): string => `\\u${text.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(UNSAFE, (character) => SHORT_ESCAPES[character] ?? asUnicodeEscape(character));
}

/**
 * Formats a JSON value as lines of text. A short object or array takes one line, and a longer one takes one
 * line per entry. If that needs more than `maxLines` lines, nested values are collapsed to one line each. A
 * non-empty string at the top level is printed without quotes.
 */
export function valueLines(value: Json, maxLines = Infinity, custom?: CustomFormat): string[] {
  if (typeof value === 'string' && value !== '') return [escapeText(value)];
  const lines = nestedLines(value, Infinity, custom);
  if (lines.length <= maxLines) return lines;
  const shallow = nestedLines(value, 1, custom);
  return shallow.length <= maxLines ? shallow : nestedLines(value, 0, custom);
}

/** A custom formatter. Returns the lines to print for an object, or `undefined` to use the default format. */
type CustomFormat = (value: object) => string[] | undefined;

/**
 * Formats a value recursively. Values nested `levels` deep or deeper stay on one line, even if it is long.
 */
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

/** The functions that apply a text style or colour to a part of a formatted report. */
export type Palette = Record<'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan', (text: string) => string>;

const paint =
  (on: number, off: number) =>
  (text: string): string =>
    `\x1b[${on}m${text}\x1b[${off}m`;

const asIs = (text: string): string => text;

export const COLORS: Palette = {
  bold: paint(1, 22),
  dim: paint(2, 22),
  red: paint(31, 39),
  green: paint(32, 39),
  yellow: paint(33, 39),
  cyan: paint(36, 39),
};

export const PLAIN: Palette = { bold: asIs, dim: asIs, red: asIs, green: asIs, yellow: asIs, cyan: asIs };
