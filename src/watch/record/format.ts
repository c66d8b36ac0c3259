// Version 1 of a process's record, as docs/watch.md describes it. Every later release must go on reading it.
import { isObject, safeCall } from '../../internal/safe-access.js';
import type { Report } from '../../report/report.js';
import type { CgroupMemory } from '../cgroup.js';

/** The first line, which the main thread writes. */
export interface Header {
  version: 1;
  pid: number;
  host: string;
  /** The last signal to end it that the process survived, as when its own listeners got it. */
  signal?: string;
  /** An uncaught exception ended the process, and nobody listened. */
  uncaught?: true;
  /** The process ended normally, but could not delete the record, for example after `process.setuid`. */
  ended?: true;
}

/** The second line, which is written every two seconds. Sizes are in bytes. */
export interface Vitals {
  /** Milliseconds since 1970. */
  aliveAt: number;
  uptimeMs: number;
  rss: number;
  heapUsed: number;
  heapLimit: number;
  /** How much of `heapLimit` is taken, as far as can be told. */
  heapNeeded: number;
  cgroup?: CgroupMemory | undefined;
  /** Present during a stall. */
  blockedMs?: number | undefined;
  /** The main thread was sampled in its present task. The third line, if there is one, tells what it was doing. */
  sampled?: true | undefined;
}

export interface ProcessRecord {
  header: Header;
  vitals: Vitals | undefined;
  sample: Report | undefined;
}

export interface RecordName {
  /** That of the report which the record may become. */
  id: string;
  /** How many processes have begun to report it. */
  attempts: number;
  owner: string;
  /** Releases up to 0.3.0 did not start the name with a dot, which makes file watchers ignore the file. */
  hasOldName?: boolean;
}

/** The first two lines are padded to this size, so that each can be replaced by one write to one disk sector. */
const LINE_BYTES = 512;
export const OFFSETS = { header: 0, vitals: LINE_BYTES, sample: 2 * LINE_BYTES } as const;
export const MAX_SAMPLE_BYTES = 64 * 1024;

const RECORD_FILE = /^\.?errhub-watch-v1-([\da-f]{32})-(\d{1,3})\.(\w+)\.jsonl$/;

export function formatName({ id, attempts, owner, hasOldName }: RecordName): string {
  return `${hasOldName ? '' : '.'}errhub-watch-v1-${id}-${attempts}.${owner}.jsonl`;
}

export function parseName(name: string): RecordName | undefined {
  const [, id, attempts, owner] = RECORD_FILE.exec(name) ?? [];
  return id && owner ? { id, attempts: Number(attempts), owner, hasOldName: name[0] !== '.' } : undefined;
}

export function encodeLine(content: Header | Vitals): Buffer {
  const line = Buffer.alloc(LINE_BYTES, ' ');
  line.write(JSON.stringify(content));
  line.write('\n', LINE_BYTES - 1);
  return line;
}

/** A later line that is torn is left out: the first is enough to tell of a death. */
export function decodeRecord(text: string): ProcessRecord | 'torn' | 'foreign' {
  const lines = text.split('\n');
  const header = parse<Header>(lines[0]);
  if (!header) return 'torn';
  if (header.version !== 1) return 'foreign';
  const vitals = parse<Vitals>(lines[1]);
  const sample = vitals?.sampled ? parse<Report>(lines[2]) : undefined;
  return {
    header,
    vitals: Number.isFinite(vitals?.aliveAt) ? vitals : undefined,
    sample,
  };
}

function parse<T>(line = ''): T | undefined {
  const content: unknown = safeCall(() => JSON.parse(line));
  return isObject(content) ? (content as T) : undefined;
}
