// The lines that show one error's frames.

import { REDACTED } from '../../base/cut.js';
import { shortPath } from '../../platform/files.js';
import { type ReportFrame, sourceOf } from '../source.js';
import type { Palette } from './palette.js';
import { escapeText } from './text.js';

/** The frames that `above` has shown already are folded, but the first one, the error's own, never is. */
export function frameLines(
  frames: ReportFrame[],
  above: ReportFrame[],
  palette: Palette,
  source: boolean,
): string[] {
  const known = new Set(above.map(identify));
  let end = frames.length;
  while (end > 1 && known.has(identify(frames[end - 1] as ReportFrame))) end--;
  if (frames.length - end === 1) end++;

  const origin = source ? frames.find((frame) => frame.inApp) : undefined;
  const lines = frames
    .slice(0, end)
    .flatMap((frame) => [
      frameLine(frame, palette),
      ...(frame === origin ? sourceLines(frame, palette) : []),
    ]);
  if (end < frames.length) lines.push(palette.dim(`  … ${frames.length - end} more frames, as above`));
  return lines;
}

function identify({ file, line, column }: ReportFrame): string {
  return `${file}:${line}:${column}`;
}

function frameLine(frame: ReportFrame, { bold, cyan, dim }: Palette): string {
  const position = [frame.line, frame.column].filter((number) => number > 0);
  const place = escapeText([shortPath(frame.file), ...position].join(':'));
  const name = frame.function && escapeText(frame.function);
  if (!frame.inApp) return dim(name ? `  at ${name} (${place})` : `  at ${place}`);
  return name ? `› at ${bold(name)} (${cyan(place)})` : `› at ${cyan(place)}`;
}

function sourceLines(frame: ReportFrame, { dim, red }: Palette): string[] {
  const line = sourceOf(frame)?.line.replaceAll('\t', ' ');
  if (!line?.trim()) return [];
  const code = line.trimStart();
  const offset = frame.column - 1 - (line.length - code.length);
  const number = `    ${frame.line} │ `;
  const lines = [dim(number) + escapeText(code)];
  // Redaction moves what follows it, and a mark in the wrong place is worse than none.
  const isExact =
    offset >= 0 && offset < code.length && !code.slice(0, offset + REDACTED.length).includes(REDACTED);
  if (isExact) lines.push(' '.repeat(number.length + offset) + red('^'));
  return lines;
}
