// Implements the options that select reports, such as `--since` and `--user`.
import { readFileSync } from 'node:fs';
import { SEVERITIES, type Severity } from '../errors/context.js';
import { safeCall } from '../internal/safe-access.js';
import { errorCountOf, type Report } from '../report/report.js';
import { describeFileError } from './read/sources.js';
import { flattenErrors, groupIdOf } from './report-fields.js';
import type { Period } from './stats/time-counts.js';
import { CliError } from './terminal.js';

export interface FilterOptions
  extends Partial<Record<'since' | 'until' | 'severity' | 'grep' | 'user' | 'release', string | undefined>> {
  tag?: string[] | undefined;
}

export interface Filter {
  /**
   * Returns how many of a report's errors pass the filters. This is usually 0 or 1, but one report can stand
   * for many rate-limited errors.
   */
  countOf(report: Report): number;
  /** The period that `--since` and `--until` select. */
  window: Period;
  /**
   * True if `--user` or `--tag` is given. A report that stands for many rate-limited errors then counts as
   * one, because it has the user and tags of only one of them.
   */
  isByValue: boolean;
}

type Predicate = (report: Report) => boolean;

const MAX_SEARCH_DEPTH = 12;
const MS_PER_UNIT: Record<string, number> = {
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 604_800_000,
};

export function filterOf({ since, until, severity, grep, user, tag = [], release }: FilterOptions): Filter {
  const window = {
    first: since ? timeOption('--since', since) : -Infinity,
    last: until ? timeOption('--until', until) : Infinity,
  };
  // An `--until` date without a time, such as 2026-01-31, includes that whole day.
  if (/^\d{4}-\d\d-\d\d$/.test(until ?? '')) window.last += (MS_PER_UNIT.d as number) - 1;
  const tests: Predicate[] = tag.map(hasTag);
  if (since || until)
    tests.push(({ time }) => Date.parse(time) >= window.first && Date.parse(time) <= window.last);
  if (severity !== undefined) tests.push(atLeast(severity));
  if (release !== undefined) tests.push((report) => isRelease(report.release ?? '', release));
  if (user !== undefined)
    tests.push((report) => Object.values(report.user ?? {}).some((value) => String(value) === user));
  const search = grep ? matching(grep) : undefined;
  if (search) tests.push((report) => search(report) !== undefined);
  const isByValue = user !== undefined || tag.length > 0;
  function countOf(report: Report): number {
    if (!tests.every((test) => test(report))) return 0;
    const count = errorCountOf(report);
    return count > 1 && (isByValue || search?.(report) === 'details') ? 1 : count;
  }
  return { countOf, window, isByValue };
}

/**
 * Returns whether a release name matches `wanted`. For a commit hash, its first seven or more digits match.
 */
export function isRelease(name: string, wanted: string): boolean {
  return name === wanted || (wanted.length >= 7 && /^[\da-f]{8,}$/.test(name) && name.startsWith(wanted));
}

/**
 * Converts an age such as `12h`, or a date such as `2026-01-31T09:00`, to milliseconds since 1970. A date
 * without a time zone is read as UTC, because the command prints all times in UTC.
 */
export function parseTime(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([smhdw])$/.exec(text) ?? [];
  const [, day, time = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text) ?? [];
  const ms = amount
    ? Math.max(0, Date.now() - Number(amount) * (MS_PER_UNIT[unit] ?? 0))
    : Date.parse(`${day}T${time}${zone}`);
  return Number.isNaN(ms) || (day && !new Date(day).toJSON()?.startsWith(day)) ? undefined : ms;
}

function timeOption(flag: string, text: string): number {
  const ms = parseTime(text);
  if (ms !== undefined) return ms;
  throw new CliError(
    `${flag} takes an age such as 30m, 12h or 7d, or a time such as 2026-01-31T09:00, and not "${text}"`,
    2,
  );
}

/** Reads the `--ignore` file, which lists the ids of bugs to hide. Returns a function that tests an id. */
export function readIgnoreList(path: string): (groupId: string) => boolean {
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (failure) {
    throw new CliError(`cannot read ${path}: ${describeFileError(failure)}`);
  }
  const ids = new Set<string>();
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const id = line.replace(/#.*/, '').trim().toLowerCase();
    if (/^[\da-f]{8,16}$/.test(id)) ids.add(id);
    else if (id)
      throw new CliError(
        `line ${index + 1} of ${path} must be a group id of 8 to 16 hex digits, or a # comment`,
        2,
      );
  }
  const lengths = [...new Set([...ids].map(({ length }) => length))];
  return (groupId) => lengths.some((length) => ids.has(groupId.slice(0, length)));
}

function hasTag(input: string): Predicate {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(input) ?? [];
  if (key === undefined) throw new CliError(`--tag takes key=value, and not "${input}"`, 2);
  return ({ tags }) => tags?.[key] === value;
}

function atLeast(input: string): Predicate {
  const rank = SEVERITIES.indexOf(input.toLowerCase().replace(/^warn$/, 'warning') as Severity);
  if (rank === -1)
    throw new CliError(`--severity takes one of ${SEVERITIES.join(', ')}, and not "${input}"`, 2);
  return ({ severity }) => SEVERITIES.indexOf(severity) <= rank;
}

/**
 * Builds the `--grep` filter. The input is matched both as literal text and as a regular expression, so that
 * a pasted error message is found even if it contains special characters such as brackets. The result tells
 * whether the error itself matched, or only details such as the user. That matters for a report that stands
 * for many rate-limited errors, because it has the details of only one of them.
 */
function matching(input: string): (report: Report) => 'error' | 'details' | undefined {
  const literal = input.replace(/\W/g, '\\$&');
  const pattern =
    safeCall(() => new RegExp(`${literal}|${new RegExp(input).source}`, 'i')) ?? new RegExp(literal, 'i');
  const id = input.toLowerCase().replaceAll('-', '');
  const isId = /^[\da-f]{8,32}$/.test(id);
  const matches = (value: unknown, depth = 0): boolean =>
    typeof value === 'object' && value !== null
      ? depth < MAX_SEARCH_DEPTH && Object.values(value).some((item) => matches(item, depth + 1))
      : (typeof value === 'string' || typeof value === 'number') && pattern.test(String(value));
  return (report) => {
    const { name, message, error, request, user, tags, context, release, trace } = report;
    const errors = flattenErrors(error).flatMap((node) => [node.name, node.message, node.code]);
    if (matches([`${name}: ${message}`, errors, release]) || (isId && groupIdOf(report).startsWith(id)))
      return 'error';
    const hasId = isId && [report.id, trace?.traceId].some((each) => each?.startsWith(id));
    return hasId || matches([request?.route, request?.url, user, tags, context]) ? 'details' : undefined;
  };
}
