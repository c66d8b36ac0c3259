import { findSourceMap } from 'node:module';
import { parseFrame } from '../errors/frames.js';
import { attempt } from '../errors/probe.js';
import { fs } from '../platform/disk.js';

/**
 * A dead process's frame as `--enable-source-maps` would have shown it, which a sample cannot do.
 * This process's map only holds if the file is the one that the dead process loaded.
 */
export function mapFrame(text: string, startedAt: number): string {
  const frame = parseFrame(text);
  const map = frame && attempt(() => findSourceMap(frame.file), undefined);
  if (!frame || !map || !attempt(() => fs.statSync(frame.file).ctimeMs < startedAt, false)) return text;
  const entry = map.findEntry(frame.line - 1, frame.column - 1);
  if (!('originalSource' in entry)) return text;
  const place = `${entry.originalSource}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
  return `    at ${frame.function ? `${frame.function} (${place})` : place}`;
}
