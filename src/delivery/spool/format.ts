// The file names and file contents of the spool (the on-disk queue of unsent reports). This is format version
// 1, described in docs/spool.md. All future releases of errhub must be able to read it.
import { isObject, safeCall, safeGet } from '../../internal/safe-access.js';
import type { Report } from '../../report/report.js';
import type { Deployment } from '../options.js';

/** The metadata that is encoded in a report file's name. It is fixed, except for the owner and name style. */
export interface SpoolFile {
  /** A hash of the backend's `name` and `destination` options. Only a matching backend sends the file. */
  readonly destination: string;
  /** When the file was saved, as a Unix timestamp in milliseconds. */
  readonly savedAt: number;
  /** Letters and digits that make the file name unique. */
  readonly serial: string;
  readonly bytes: number;
  /** The ID of the process and backend that is responsible for sending the file, or "free" if none is. */
  owner: string;
  /**
   * `true` if the file has the name format of errhub 0.3.0 and earlier (no leading dot, and `.json`). The
   * file is renamed to the current format when its owner changes.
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
  return {
    destination,
    savedAt: Number(savedAt),
    serial,
    bytes: Number(bytes),
    owner,
    hasOldName: name[0] !== '.',
  };
}

/** Returns the name of an owner's heartbeat file. errhub 0.3.0 and earlier omit the leading dot. */
export function heartbeatName(destination: string, owner: string): string {
  return `.errhub-v1-${destination}.${owner}.alive`;
}

/** Returns the owner ID in a heartbeat file's name, or `undefined` for any other file or destination. */
export function heartbeatOwner(name: string, destination: string): string | undefined {
  const match = HEARTBEAT_FILE.exec(name);
  return match?.[1] === destination ? match[2] : undefined;
}

export function encode(reportJson: string, deployment: Deployment | undefined): string {
  const more = deployment ? `,"deployment":${JSON.stringify(deploymentIn(deployment))}` : '';
  return `{"version":1,"report":${reportJson}${more}}\n`;
}

/**
 * Parses a report file. Returns `'corrupt'` if the content is incomplete or corrupt, and `'unsupported'` if it has a
 * format version that this release does not know.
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
