// The one grouping rule. A fault is its errors' classes, the program's code that they came through, and the
// steps that `wrap` names. Line numbers, release directories, ids and the order of members play no part.
import { messagePattern, sourceOf } from 'errhub/backend';
import { hash } from './hash.js';
import type { Link, LinkFrame } from './links.js';

/** A frame this far into its line is in minified code, whose names change with each build. */
const MINIFIED_COLUMN = 500;

/**
 * What tells faults apart where classes and frames cannot: the steps, and any error that has none of the
 * program's frames (a refused connection) or only those of whoever reported it (a thrown string).
 * It is for a vendor that adds it to its own grouping, and is `undefined` if there is nothing to add.
 */
export function distinctionOf(links: Link[]): string | undefined {
  const parts = links.filter(isError).map((link) => {
    if (link.node.wrapper) return messagePattern(link.node.message);
    const isRoot = !link.node.cause && !link.node.errors;
    return isRoot && (link.name === 'NonError' || !link.frames.some(({ inApp }) => inApp))
      ? wordsOf(link)
      : '';
  });
  return distinct(parts).join('\n') || undefined;
}

/** The whole rule as a hash. Files are named from `root`, the project's directory, if they lie directly in it. */
export function fingerprintOf(links: Link[], root?: string): string {
  const parts = links.filter(isError).map((link) => {
    const frames = link.frames.filter(isStable).map((frame) => `${fileOf(frame, root)} ${frame.function}`);
    return [identityOf(link), ...distinct(frames)].join();
  });
  return hash(distinct(parts).join('\n'));
}

/** An error that the program made is known by the line that made it, as its message may quote any input. */
function identityOf(link: Link): string {
  const { name, node, frames } = link;
  if (node.wrapper) return messagePattern(node.message);
  // An aggregate's message sums up its members.
  if (node.errors) return name;
  const [top] = frames;
  const line = name !== 'NonError' && top && isStable(top) && sourceOf(top)?.line.trim();
  return line ? [name, node.code, line].join(' ') : wordsOf(link);
}

/** A marker for errors that were left out depends on their number. */
function isError({ name }: Link): boolean {
  return name !== 'Omitted';
}

function wordsOf({ name, node }: Link): string {
  return [name, node.code, messagePattern(node.message)].filter(Boolean).join(' ');
}

function isStable({ inApp, column }: LinkFrame): boolean {
  return inApp && column < MINIFIED_COLUMN;
}

/** The file and its folder, without the dates, versions and hashes that a deploy puts in them. */
function fileOf({ file }: LinkFrame, root: string | undefined): string {
  const path =
    root && file.startsWith(root) && /[\\/]/.test(file.charAt(root.length)) ? file.slice(root.length) : file;
  return messagePattern(path.split(/[\\/]/).slice(-2).join('/'));
}

function distinct(parts: string[]): string[] {
  return [...new Set(parts)].filter(Boolean).sort();
}
