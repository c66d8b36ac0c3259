import type { Report } from 'errhub';

export type Breadcrumb = NonNullable<Report['breadcrumbs']>[number];

/** What the joining needs of a breadcrumb in a vendor's form. `step` is the same for two notes of one step. */
export interface Description {
  time: number;
  step: unknown;
}

/** Ours and the client's, oldest first. Of a step that both have noted, ours stays, as it is redacted. */
export function joinBreadcrumbs<T>(ours: T[], theirs: T[], describe: (breadcrumb: T) => Description): T[] {
  const unmatched = ours.map((breadcrumb) => describe(breadcrumb).step);
  const others = theirs.toReversed().filter((breadcrumb) => {
    const index = unmatched.indexOf(describe(breadcrumb).step);
    if (index !== -1) unmatched.splice(index, 1);
    return index === -1;
  });
  return [...others.reverse(), ...ours].sort((a, b) => describe(a).time - describe(b).time);
}

/** An outgoing request as a step. Its query and credentials play no part, as one side has redacted them. */
export function requestStep(method: unknown, url: unknown): string {
  return `${method} ${String(url).replace(/(?<=\/\/)[^/]*@|[?#].*/g, '')}`.toUpperCase();
}
