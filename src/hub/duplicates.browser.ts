// Replaces duplicates.ts in the `errhub/browser` build. That file stops an error from being reported twice
// during one incoming HTTP request. A browser serves no requests, so this version does nothing.
import type { Occurrence } from '../context/occurrence.js';

export function trackDuplicates(occurrence: Occurrence): Occurrence {
  return occurrence;
}
