// Implements the `--since`, `--until`, `--severity` and `--grep` filters of `errhub top`.
import { SEVERITIES, type Severity } from '../errors/context.js';
import { safeCall } from '../internal/safe-access.js';
import type { Report } from '../report/report.js';
import { flattenErrors } from './report-fields.js';
import { CliError } from './terminal.js';

export type FilterOptions = Partial<Record<'since' | 'until' | 'severity' | 'grep', string | undefined>>;

type Predicate = (report: Report) => boolean;

const MS_PER_UNIT: Record<string, number> = {
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 604_800_000,
};

export function filterOf({ since, until, severity, grep }: FilterOptions): Predicate {
  const tests: Predicate[] = [];
  const [from, to] = [since && parseTime('--since', since), until && parseTime('--until', until)];
  if (from) tests.push(({ time }) => time >= from);
  if (to) tests.push(({ time }) => time !== '' && time <= to);
  if (severity !== undefined) tests.push(atLeast(severity));
  if (grep) tests.push(matching(grep));
  return (report) => tests.every((test) => test(report));
}

/**
 * Converts the value of `--since` or `--until` to an ISO timestamp. The value is an age such as `12h`, or a
 * date such as `2026-01-31T09:00`. A date without a time zone is read as UTC, because the CLI prints all
 * times in UTC.
 */
function parseTime(flag: string, text: string): string {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([smhdw])$/.exec(text) ?? [];
  const [, day, time = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text) ?? [];
  const ms = amount
    ? Math.max(0, Date.now() - Number(amount) * (MS_PER_UNIT[unit] ?? 0))
    : Date.parse(`${day}T${time}${zone}`);
  if (Number.isNaN(ms) || (day && !new Date(day).toISOString().startsWith(day))) {
    throw new CliError(
      `${flag} takes an age such as 30m, 12h or 7d, or a time such as 2026-01-31T09:00, and not "${text}"`,
      2,
    );
  }
  return new Date(ms).toISOString();
}

function atLeast(input: string): Predicate {
  const rank = SEVERITIES.indexOf(input.toLowerCase().replace(/^warn$/, 'warning') as Severity);
  if (rank === -1)
    throw new CliError(`--severity takes one of ${SEVERITIES.join(', ')}, and not "${input}"`, 2);
  return ({ severity }) => SEVERITIES.indexOf(severity) <= rank;
}

/**
 * Builds the `--grep` filter. The input is matched both as literal text and as a regular expression, so that
 * a pasted error message is found even if it contains special characters such as brackets.
 */
function matching(input: string): Predicate {
  const literal = input.replace(/\W/g, '\\$&');
  const pattern =
    safeCall(() => new RegExp(`${literal}|${new RegExp(input).source}`, 'i')) ?? new RegExp(literal, 'i');
  return ({ name, message, error, request, user, tags, context }) =>
    [
      `${name}: ${message}`,
      ...flattenErrors(error).flatMap((node) => [node.name, node.message, node.code]),
      request?.route,
      request?.url,
      ...[user, tags, context].flatMap((fields) => Object.values(fields ?? {})),
    ].some(
      (value) => (typeof value === 'string' || typeof value === 'number') && pattern.test(String(value)),
    );
}
