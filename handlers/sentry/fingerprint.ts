// Sentry groups by classes and frames itself, with source maps that errhub does not have. This adds what it misses.
import type { Report } from 'errhub';
import { groupOf, messagePattern } from 'errhub/backend';
import type { Link } from '../vendors/links.js';

export function toFingerprint(report: Report, links: Link[]): string[] | undefined {
  if (links.some(({ node }) => node.errors) && !isSortedBySentry(links)) {
    // At Sentry, a file in the project's top folder has always been named with that folder. Only then do the two differ.
    const rootless = groupOf(report, '');
    return [rootless === groupOf({ error: report.error }) ? groupOf(report) : rootless];
  }
  const distinctions = [...new Set(links.map(distinctionOf))].filter(Boolean).sort();
  return distinctions.length > 0 ? ['{{ default }}', distinctions.join('\n')] : undefined;
}

/** Sentry puts members in order only if their aggregate is outermost, only by class, and without their causes. */
function isSortedBySentry([outermost, ...members]: Link[]): boolean {
  const count = (key: (link: Link) => string): number => new Set(members.map(key)).size;
  return (
    outermost?.node.errors?.length === members.length &&
    count(({ name }) => name) === count(({ node }) => groupOf({ error: node }))
  );
}

/**
 * What tells faults apart where classes and frames cannot: a step, and an error that has none of the program's
 * frames (a refused connection) or only those of whoever reported it (a thrown string).
 */
function distinctionOf({ name, node, frames }: Link): string {
  if (node.wrapper) return messagePattern(node.message);
  const isRoot = !node.cause && !node.errors && name !== 'Omitted';
  const isFrameless = name === 'NonError' || !frames.some(({ inApp }) => inApp);
  return isRoot && isFrameless
    ? [name, node.code, messagePattern(node.message)].filter(Boolean).join(' ')
    : '';
}
