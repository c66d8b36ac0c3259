// Secrets that are known by their very text, wherever it stands.
import { workingDirectory } from '../../platform/working-directory.js';
import { isDistinctive } from './prose.js';
import type { Span } from './spans.js';

/** A long value is known by its start, since whoever quotes it may cut it short. */
const HEAD_LENGTH = 60;
/** A longer value is a document, which is slow to encode and has no place in a URL. */
const MAX_IN_URL = 2048;

/**
 * Whether to hide a value wherever it stands, because it is a secret in one place. A password that is also the
 * name of the program's directory would take the paths of all frames with it, and the gaps would give it away.
 */
export function canBeKnown(value: string): boolean {
  return isDistinctive(value) && value !== 'node_modules' && !workingDirectory().includes(value);
}

export function headOf(value: string): string {
  return value.length > HEAD_LENGTH ? value.slice(0, HEAD_LENGTH) : value;
}

/** The patterns among `values` must be global. */
export function findValues(values: readonly (string | RegExp)[], text: string, spans: Span[]): void {
  for (const value of values) {
    if (typeof value === 'string') findString(value, text, spans);
    else findPattern(value, text, spans);
  }
}

function findPattern(pattern: RegExp, text: string, spans: Span[]): void {
  if (text.search(pattern) === -1) return;
  for (const { 0: match, index } of text.matchAll(pattern)) {
    if (match !== '') spans.push([index, index + match.length]);
  }
}

function findString(value: string, text: string, spans: Span[]): void {
  const head = headOf(value);
  if (head.length > text.length) return;
  for (let start = text.indexOf(head); start !== -1; ) {
    let length = head.length;
    while (length < value.length && text[start + length] === value[length]) length++;
    spans.push([start, start + length]);
    start = text.indexOf(head, start + length);
  }
}

/** A value as it is, and as it reads in JSON text, in SQL and in a URL. */
export function spellingsOf(value: string): string[] {
  if (!/[^\w.-]/.test(value)) return [value];
  const spellings = [value, JSON.stringify(value).slice(1, -1), value.replaceAll("'", "''")];
  if (value.length > MAX_IN_URL) return [...new Set(spellings)];
  try {
    const inForm = new URLSearchParams({ v: value }).toString().slice(2);
    spellings.push(encodeURIComponent(value), encodeURI(value), inForm);
    spellings.push(decodeURIComponent(value));
  } catch {
    // Half a surrogate pair cannot be encoded, and a stray percent sign cannot be decoded.
  }
  return [...new Set(spellings)];
}
