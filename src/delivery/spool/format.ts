// Version 1 of the spool's files, as docs/spool.md describes it. Every later release must go on reading it.
import { isObject, safeCall, safeGet } from '../../internal/safe-access.js';
import type { Report } from '../../report/report.js';
import type { Deployment } from '../options.js';

/** What a file's name says. All but the owner stays the same for the file's life. */
export interface SpoolFile {
  /** A hash of the backend's name and destination. */
  readonly destination: string;
  /** Milliseconds since 1970. */
  readonly savedAt: number;
  readonly serial: string;
  readonly bytes: number;
  owner: string;
  /** Whether the file has the name that releases up to 0.3.0 used. It gets the current name when it is taken over. */
  hasOldName?: boolean;
}

/** What a file holds. */
export interface Content {
  report: Report;
  deployment: Deployment;
}

// File watchers such as nodemon restart a program when a `.json` file changes. They ignore names that start with a dot.
const REPORT_FILE = /^\.?errhub-v1-([\da-f]{16})-(\d{1,15})-([\da-z]{1,32})-(\d{1,12})\.(\w+)\.jsonl?$/;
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

/** Releases up to 0.3.0 use the same name without the leading dot. */
export function heartbeatName(destination: string, owner: string): string {
  return `.errhub-v1-${destination}.${owner}.alive`;
}

/** The owner whose heartbeat for `destination` this is, if it is one. */
export function heartbeatOwner(name: string, destination: string): string | undefined {
  const match = HEARTBEAT_FILE.exec(name);
  return match?.[1] === destination ? match[2] : undefined;
}

export function encode(reportJson: string, deployment: Deployment | undefined): string {
  const more = deployment ? `,"deployment":${JSON.stringify(deploymentIn(deployment))}` : '';
  return `{"version":1,"report":${reportJson}${more}}\n`;
}

export function decode(text: string): Content | 'torn' | 'foreign' {
  const content: { version?: unknown; report?: Partial<Report>; deployment?: unknown } | undefined = safeCall(
    () => JSON.parse(text),
  );
  if (!isObject(content)) return 'torn';
  if (content.version !== 1) return 'foreign';
  const { report } = content;
  const isComplete =
    typeof report?.id === 'string' && typeof report.time === 'string' && isObject(report.error);
  return isComplete && isObject(report.context)
    ? { report: report as Report, deployment: deploymentIn(content.deployment) }
    : 'torn';
}

function deploymentIn(value: unknown): Deployment {
  const fields = ['environment', 'release'].map((key) => [key, safeGet(value, key)]);
  return Object.fromEntries(fields.filter(([, text]) => typeof text === 'string'));
}
