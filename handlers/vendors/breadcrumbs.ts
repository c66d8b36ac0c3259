// Merges errhub's breadcrumbs with those that a vendor's SDK recorded.
import type { Report } from 'errhub';

export type Breadcrumb = NonNullable<Report['breadcrumbs']>[number];

/**
 * The values that {@link joinBreadcrumbs} needs to sort breadcrumbs and to remove duplicates. Two breadcrumbs
 * have the same `key` if they describe the same action, such as the same HTTP request.
 */
export interface BreadcrumbSummary {
  time: number;
  key: unknown;
}

/**
 * Merges errhub's breadcrumbs with those of the SDK client, oldest first. If both recorded the same action,
 * only errhub's breadcrumb is kept, because it is redacted.
 */
export function joinBreadcrumbs<T>(
  fromErrhub: T[],
  fromClient: T[],
  describe: (breadcrumb: T) => BreadcrumbSummary,
): T[] {
  const unmatched = fromErrhub.map((breadcrumb) => describe(breadcrumb).key);
  const others = fromClient.toReversed().filter((breadcrumb) => {
    const index = unmatched.indexOf(describe(breadcrumb).key);
    if (index !== -1) unmatched.splice(index, 1);
    return index === -1;
  });
  return [...others.reverse(), ...fromErrhub].sort((a, b) => describe(a).time - describe(b).time);
}

/**
 * Returns a key that identifies an outgoing HTTP request when breadcrumbs are compared. The key omits the
 * query and the credentials in the URL, because errhub redacts them and the SDK does not.
 */
export function requestKey(method: unknown, url: unknown): string {
  return `${method} ${String(url).replace(/(?<=\/\/)[^/]*@|[?#].*/g, '')}`.toUpperCase();
}
