// The file names and file contents of the spool (the on-disk queue of unsent reports). This is format version
// 1, described in docs/delivery.md. All future releases of errhub must be able to read it.
import { isObject, safeCall, safeGet } from '../../internal/safe-access.js';
import type { Report } from '../../report/report.js';
import type { Deployment } from '../options.js';

/**
 * The metadata in the name of a file that holds one unsent report. Only `owner` and `hasOldName` change, when
 * the file passes to another process.
 */
export interface SpoolFile {
  /**
   * A hash of the `name` and `destination` options of the handler that saved the report. Only a handler with
   * the same options sends it, so a report for one service never goes to another.
   */
  readonly destination: string;
  /** When the file was saved, as a Unix timestamp in milliseconds. */
  readonly savedAt: number;
  /** Letters and digits that make the file name unique. */
  readonly serial: string;
  readonly bytes: number;
  /** The ID of the process and handler that is responsible for sending the file, or "free" if none is. */
  owner: string;
  /**
   * `true` if the file has the name format of errhub 0.3.0 and earlier (no leading dot, and `.json`). The
   * file is renamed to the current format when it passes to another process, or is released for one.
   */
  hasOldName?: boolean;
}

/** The parsed content of a report file. */
export interface Content {
  report: Report;
  deployment: Deployment;
}

// Matches a report file name:
// `.errhub-v1-<destination>-<savedAt>-<serial>-<bytes>.<owner>.jsonl`. The leading dot and the `.jsonl`
// extension stop file watchers such as nodemon from restarting the application. Names from errhub 0.3.0 and
// earlier (no leading dot, and `.json`) match too.
const REPORT_FILE = /^\.?errhub-v1-([\da-f]{16})-(\d{1,15})-([\da-z]{1,32})-(\d{1,12})\.(\w+)\.jsonl?$/;
/** Matches `.errhub-v1-<destination>.<owner>.alive`, a file that a process rewrites to show it is running. */
const HEARTBEAT_FILE = /^\.?errhub-v1-([\da-f]{16})\.(\w+)\.alive$/;

export function formatName({ destination, savedAt, serial, bytes, owner, hasOldName }: SpoolFile): string {
  const name = `errhub-v1-${destination}-${savedAt}-${serial}-${bytes}.${owner}`;
  return hasOldName ? `${name}.json` : `.${name}.jsonl`;
}

export function parseName(name: string): SpoolFile | undefined {
  const [, destination, savedAt, serial = '', bytes, owner = ''] = REPORT_FILE.exec(name) ?? [];
  if (!destination) return undefined;
  const hasOldName = name[0] !== '.';
  return { destination, savedAt: Number(savedAt), serial, bytes: Number(bytes), owner, hasOldName };
}

/**
 * Returns the name of the file that a process (`owner`) rewrites regularly to show that it is still running.
 * errhub 0.3.0 and earlier omit the leading dot.
 */
export function heartbeatName(destination: string, owner: string): string {
  return `.errhub-v1-${destination}.${owner}.alive`;
}

/**
 * Returns the ID of the process that wrote a heartbeat file (a file that shows it is still running), from the
 * file's name. Returns `undefined` for any other file or destination.
 */
export function heartbeatOwner(name: string, destination: string): string | undefined {
  const match = HEARTBEAT_FILE.exec(name);
  return match?.[1] === destination ? match[2] : undefined;
}

export function encode(reportJson: string, deployment: Deployment | undefined): string {
  const more = deployment ? `,"deployment":${JSON.stringify(deploymentIn(deployment))}` : '';
  return `{"version":1,"report":${reportJson}${more}}\n`;
}

/**
 * Parses a report file. Returns `'corrupt'` if the content is incomplete or corrupt, and `'unsupported'` if
 * it has a format version that this release does not know.
 */
export function decode(text: string): Content | 'corrupt' | 'unsupported' {
  const content: { version?: unknown; report?: Partial<Report>; deployment?: unknown } | undefined = safeCall(
    () => JSON.parse(text),
  );
  if (!isObject(content)) return 'corrupt';
  if (content.version !== 1) return 'unsupported';
  const { report } = content;
  const isComplete =
    typeof report?.id === 'string' && typeof report.time === 'string' && isObject(report.error);
  return isComplete && isObject(report.context)
    ? { report: report as Report, deployment: deploymentIn(content.deployment) }
    : 'corrupt';
}

function deploymentIn(value: unknown): Deployment {
  const fields = ['environment', 'release'].map((key) => [key, safeGet(value, key)]);
  return Object.fromEntries(fields.filter(([, text]) => typeof text === 'string'));
}
