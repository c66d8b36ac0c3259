// The one grouping rule. A fault is its errors' classes, the program's code that they came through, and the steps
// that `wrap` names. Line numbers, release directories, ids, the context and the order of members play no part.
// Users' issues at their vendors go by these hashes, so any change to what is hashed splits them.

import { DEFAULT_LIMITS } from '../data/snapshot.js';
import { safeLength } from '../errors/chain.js';
import type { Context } from '../errors/context.js';
import { type Frame, isInApp } from '../errors/frames.js';
import { originOf, type Sources } from '../errors/metadata.js';
import { framesIn, withoutHeader } from '../errors/stack.js';
import { NON_ERROR } from '../errors/to-error.js';
import { projectRoot } from '../internal/files.js';
import { hash } from '../internal/hash.js';
import { detachString, memoizeLong, SHORT_TEXT_LENGTH, STACK_LENGTH } from '../internal/memoize.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { safeGetOrMarker } from '../internal/safe-access.js';
import { wellFormed } from '../internal/truncate.js';
import { redactWithDefaults } from '../redact/standalone-text.js';
import type { ErrorNode, Report } from './report.js';
import { ReportedChain } from './reported-chain.js';
import { fingerprintOf } from './reserved-keys.js';
import { MAX_LINE_LENGTH, rawSourceOf } from './source.js';

/** One error of a fault. */
interface Part {
  name: string;
  code: unknown;
  message: string;
  /** The frames of its stack, as text. */
  frames: string;
  sources: Sources | undefined;
  /** A `value` was thrown without a stack, so the line in its frames is not the one that made it. */
  kind: 'step' | 'aggregate' | 'error' | 'value';
}

/** What a stack adds to a group. */
interface Code {
  /** The program's own files and functions. */
  calls: string;
  /** The line that made the error, if that is the program's own. */
  line: string | undefined;
}

/** A frame this far into its line is in minified code, whose names change with each build. */
const MINIFIED_COLUMN = 500;
/** Characters of a message that are redacted for the group. `messagePattern` reads fewer. */
const MAX_MESSAGE_LENGTH = 500;
const MAX_PARTS = 2000;
const KEPT_HEAD = 50;
const KEPT_TAIL = 49;

/**
 * The group of an error that is being handled. It is read from the error and not from its report, which depends on
 * a backend's limits and on what the context makes secret.
 */
export function groupOfChain(reported: ReportedChain, { $fingerprint }: Context): string {
  const chosen = fingerprintOf($fingerprint);
  if (chosen)
    return groupOfFingerprint(chosen.map((part) => redactWithDefaults(part, DEFAULT_LIMITS.stringLength)));
  return originOf(reported.chain.entries[0])?.group ?? groupOfParts(addParts(reported, [], 0), projectRoot());
}

/**
 * A report's `group`. For one that has none, as it was stored before 0.3.0, it is worked out now.
 * With a `root` it always is, and files are named from that directory instead of the working one.
 *
 * @example
 * event.groupingHash = report.fingerprint?.join(':') ?? groupOf(report);
 */
export function groupOf(report: Pick<Report, 'error' | 'group' | 'fingerprint'>, root?: string): string {
  if (report.group && root === undefined) return report.group;
  if (report.fingerprint) return groupOfFingerprint(report.fingerprint);
  return groupOfParts(partsOf(report.error), root ?? projectRoot());
}

function groupOfFingerprint(parts: string[]): string {
  return hash(parts.join(':'));
}

function addParts(reported: ReportedChain, parts: Part[], nesting: number): Part[] {
  for (let index = 0; index < reported.length; index++) {
    // As in a report, the middle of a very long chain is left out.
    if (index === KEPT_HEAD && reported.length > DEFAULT_LIMITS.links) index = reported.length - KEPT_TAIL;
    const {
      value,
      name,
      code,
      message,
      wrapMessage: step,
      stack,
      isStackBorrowed,
      members,
    } = reported.at(index);
    const kind = step !== undefined ? 'step' : members ? 'aggregate' : isStackBorrowed ? 'value' : 'error';
    const sources = originOf(value)?.sources;
    parts.push({ name, code, message: step ?? message, frames: stack?.frames ?? '', sources, kind });
    const count =
      members && nesting < DEFAULT_LIMITS.depth ? Math.min(safeLength(members), DEFAULT_LIMITS.items) : 0;
    for (let at = 0; at < count && parts.length < MAX_PARTS; at++) {
      addParts(new ReportedChain(safeGetOrMarker(members as unknown[], at)), parts, nesting + 1);
    }
  }
  return parts;
}

function partsOf({ name, code, message, stack = '', sources, wrapper, errors, cause }: ErrorNode): Part[] {
  const kind = wrapper ? 'step' : errors ? 'aggregate' : 'error';
  const frames = withoutHeader(stack);
  return [
    { name, code, message, frames, sources, kind },
    ...(errors ?? []).flatMap(partsOf),
    ...(cause ? partsOf(cause) : []),
  ];
}

function groupOfParts(parts: Part[], root: string): string {
  // A marker for errors that were left out depends on their number.
  const texts = parts
    .filter(({ name }) => name !== 'Omitted')
    .map((part) => {
      const { calls, line } = codeOf(part, root);
      return identityOf(part, line) + calls;
    });
  return knownHash(distinct(texts).join('\n'));
}

// A fault comes again and again.
const knownHash = /* @__PURE__ */ memoizeLong(5 * SHORT_TEXT_LENGTH, hash);
const wordsOf = /* @__PURE__ */ memoizeLong(SHORT_TEXT_LENGTH, (message) =>
  detachString(messagePattern(redactWithDefaults(message, MAX_MESSAGE_LENGTH))),
);

/** An error that the program made is known by the line that made it, as its message may quote any input. */
function identityOf({ name, code, message, kind }: Part, line: string | undefined): string {
  // An aggregate's message sums up its members.
  if (kind === 'aggregate') return name;
  if (kind === 'error' && line && name !== NON_ERROR) return [name, code, line].join(' ');
  const words = wordsOf(message);
  return kind === 'step' ? words : [name, code, words].filter(Boolean).join(' ');
}

/** It throws if a source file cannot be read for want of descriptors, so that no wrong result is remembered. */
const knownCode = /* @__PURE__ */ memoizeLong(STACK_LENGTH, (frames, root: string) => readCode(frames, root));

function codeOf({ frames: stack, sources }: Part, root: string): Code {
  const frames =
    stack.length > DEFAULT_LIMITS.stringLength ? stack.slice(0, DEFAULT_LIMITS.stringLength) : stack;
  if (sources) return readCode(frames, root, sources);
  try {
    return knownCode(frames, root);
  } catch {
    return readCode(frames, root, {});
  }
}

/** With `sources`, no file is read. */
function readCode(text: string, root: string, sources?: Sources): Code {
  const frames = [...framesIn(text)];
  const calls = frames.filter(isStable).map((frame) => `${fileOf(frame, root)} ${frame.function}`);
  const [top] = frames;
  const line = !isBrowserBuild && top && isStable(top) ? rawSourceOf({ ...top, sources })?.line : undefined;
  return {
    calls: distinct(calls)
      .map((call) => `,${call}`)
      .join(''),
    line: line && redactWithDefaults(line, MAX_LINE_LENGTH).trim(),
  };
}

function isStable(frame: Frame): boolean {
  return isInApp(frame) && frame.column < MINIFIED_COLUMN;
}

/** The file and its folder, without the dates, versions and hashes that a deploy puts in them. */
function fileOf({ file }: Frame, root: string): string {
  const path =
    root && file.startsWith(root) && /[\\/]/.test(file.charAt(root.length)) ? file.slice(root.length) : file;
  return messagePattern(path.split(/[\\/]/).slice(-2).join('/'));
}

function distinct(texts: string[]): string[] {
  return texts.sort().filter((text, index) => text !== '' && text !== texts[index - 1]);
}

const MAX_LENGTH = 200;

/** UUIDs, e-mail addresses, and any word with a digit in it or of hex digits alone. */
const VARIABLE = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\w.+-]+@[\w.-]+|\b(?:\w*\d\w*|[a-f]{8,})\b/gi;

/**
 * A message without the parts that vary from one occurrence to the next, for telling faults apart.
 *
 * @example
 * messagePattern('order 1042 not found'); // 'order # not found'
 */
export function messagePattern(message: string): string {
  // The second step makes one of an id in several parts, an address or a decimal number.
  const pattern = message
    .slice(0, MAX_LENGTH * 2)
    .replace(VARIABLE, '#')
    .replace(/#(?:[-.:]#)+/g, '#')
    .slice(0, MAX_LENGTH);
  return wellFormed(pattern);
}
