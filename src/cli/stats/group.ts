// What the command knows about one group, which is all reports of the same bug, like an issue in Sentry.
import type { Severity } from '../../errors/context.js';
import { detachString } from '../../internal/memoize.js';
import { redactAndTruncate } from '../../internal/truncate.js';
import type { Report } from '../../report/report.js';
import { locationOf, rootCauseOf } from '../report-fields.js';
import { TimeCounts } from './time-counts.js';
import type { GroupValues } from './value-index.js';

/** One version of the application. The reports that name no release share one whose name is empty. */
export interface Release {
  readonly name: string;
  /** A browser application and its server may be released separately. */
  readonly isFromBrowser: boolean;
  readonly times: TimeCounts;
}

/**
 * The statistics of one bug. Unless a field says otherwise, it counts only the reports that pass the
 * command-line filters, such as `--since`.
 */
export interface Group {
  readonly id: string;
  count: number;
  /**
   * How many of the errors in `count` were rate limited. Only their number was logged, so their users, routes
   * and tags are unknown.
   */
  suppressed: number;
  users: number;
  /**
   * True if a memory limit was reached, so that the counts may be too low and the first report may be
   * earlier.
   */
  isEstimate: boolean;
  /** The highest severity of any report. */
  severity: Severity;
  unhandled: boolean;
  /** The time and release of the first report in the whole log, whatever the filters. */
  firstSeen: string;
  firstRelease: string;
  /** An ISO timestamp like `firstSeen`, or `''` if no report has a time. */
  lastSeen: string;
  readonly times: TimeCounts;
  /**
   * The number of reports in each release. A release whose reports were all filtered out is listed with 0.
   */
  readonly releases: Map<Release, number>;
  /**
   * For `--compare` with a time: the number of reports before that time, and the time of the last one.
   * `lastBeforeSplit` ignores filters such as `--user`.
   */
  countBeforeSplit: number;
  lastBeforeSplit: number;
  headline: Headline;
  /** The most recent reports, newest first. `size` is the length of the report's text in the log. */
  samples: { report: Report; size: number }[];
  values?: GroupValues;
}

/** The text that describes a bug in a list. It is taken from the bug's most recent report. */
export interface Headline {
  name: string;
  message: string;
  /** The root cause, if it says something that the name and the message do not. */
  cause?: { name: string; message: string } | undefined;
  location: string;
  /** The failing line of code. */
  code?: string | undefined;
}

const MAX_TEXT_LENGTH = 500;

export function createGroup(id: string, isEstimate: boolean): Group {
  return {
    id: detachString(id),
    count: 0,
    suppressed: 0,
    users: 0,
    isEstimate,
    severity: 'debug',
    unhandled: false,
    firstSeen: '',
    firstRelease: '',
    lastSeen: '',
    times: new TimeCounts(),
    releases: new Map(),
    countBeforeSplit: 0,
    lastBeforeSplit: -Infinity,
    headline: { name: '', message: '', location: '' },
    samples: [],
  };
}

export function headlineOf(report: Report): Headline {
  const { name, message, error, source } = report;
  const root = rootCauseOf(error);
  const isSame = root === error || (root.name === name && root.message === message);
  return {
    name: truncate(name),
    message: truncate(message),
    cause: isSame ? undefined : { name: truncate(root.name), message: truncate(root.message) },
    location: truncate(locationOf(report)),
    code: source && truncate(source.text),
  };
}

/** Returns a title with the root cause first and the outer errors after it, such as "timeout ← load user". */
export function titleOf({ name, message, cause }: Headline): { name: string; message: string } {
  if (!cause) return { name, message };
  const outer = message.endsWith(cause.message)
    ? message.slice(0, message.length - cause.message.length).replace(/: $/, '')
    : message;
  const around = [name === cause.name ? '' : name, outer].filter(Boolean).join(': ');
  if (cause.message === '' && name === cause.name) return { name, message: outer };
  return { name: cause.name, message: [cause.message, around && `← ${around}`].filter(Boolean).join(' ') };
}

function truncate(text: string): string {
  return detachString(redactAndTruncate(text, [], MAX_TEXT_LENGTH));
}
