// The format (version 1) of the process record: the state file that `watchProcess` keeps for each process, so
// that another process can report its death. See docs/watch.md. All future releases must be able to read this
// format.
import { isObject, safeCall } from '../../internal/safe-access.js';
import type { Report } from '../../report/report.js';
import type { CgroupMemory } from '../cgroup.js';

/**
 * The first line of a process's state file. It identifies the process, and only the main thread writes it.
 */
export interface Header {
  version: 1;
  pid: number;
  host: string;
  /**
   * The last termination signal that the process received and survived, for example because the application
   * had a listener for it.
   */
  signal?: string;
  /** Set if the process ended because of an uncaught exception and had no 'uncaughtException' listener. */
  uncaught?: true;
  /** Set if the process ended normally but could not delete this file, for example after `process.setuid`. */
  ended?: true;
}

/**
 * The second line of a process's state file, with its uptime and memory usage. It is rewritten at least every
 * two seconds. Sizes are in bytes.
 */
export interface Vitals {
  /** When this line was written, in milliseconds since the Unix epoch. */
  aliveAt: number;
  uptimeMs: number;
  rss: number;
  heapUsed: number;
  heapLimit: number;
  /** An estimate of how many bytes of `heapLimit` are in use. */
  heapNeeded: number;
  cgroup?: CgroupMemory | undefined;
  /** How long the event loop has been blocked. Absent if it is not blocked. */
  blockedMs?: number | undefined;
  /**
   * Set if errhub interrupted the main thread's current task to capture its stack and measure its heap. The
   * third line of this file, if present, then contains that stack and its context.
   */
  sampled?: true | undefined;
}

export interface ProcessRecord {
  header: Header;
  vitals: Vitals | undefined;
  sample: Report | undefined;
}

/**
 * The parts of the name of a process's state file: `.errhub-watch-v1-<id>-<attempts>.<owner>.jsonl`. `owner`
 * identifies the process that holds the file: its creator, or a process that is reporting the creator's
 * death.
 */
export interface RecordName {
  /** The id that the `ProcessDied` report will have if the process dies. */
  id: string;
  /** The number of times that another process has started to report this process's death. */
  attempts: number;
  owner: string;
  /**
   * Whether the file name has no leading dot, as in errhub 0.3.0 and earlier. Later versions add the dot so
   * that file watchers ignore the file.
   */
  hasOldName?: boolean;
}

/**
 * The first two lines of the state file are each padded to this size, so that a line can be replaced with a
 * single write to a single disk sector.
 */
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

/**
 * Parses a process's state file. Returns 'corrupt' if the first line is incomplete or corrupt, and
 * 'unsupported' if the file has an unknown format version. A corrupt second or third line is ignored, because
 * the first line is enough to report that the process died.
 */
export function decodeRecord(text: string): ProcessRecord | 'corrupt' | 'unsupported' {
  const lines = text.split('\n');
  const header = parse<Header>(lines[0]);
  if (!header) return 'corrupt';
  if (header.version !== 1) return 'unsupported';
  const vitals = parse<Vitals>(lines[1]);
  const sample = vitals?.sampled ? parse<Report>(lines[2]) : undefined;
  return { header, vitals: Number.isFinite(vitals?.aliveAt) ? vitals : undefined, sample };
}

function parse<T>(line = ''): T | undefined {
  const content: unknown = safeCall(() => JSON.parse(line));
  return isObject(content) ? (content as T) : undefined;
}
