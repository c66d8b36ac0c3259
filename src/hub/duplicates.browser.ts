// Replaces duplicates.ts in the `errhub/browser` build. A browser serves no requests, so it has none to track.
import type { Occurrence } from '../context/occurrence.js';

export function trackDuplicates(occurrence: Occurrence): Occurrence {
  return occurrence;
}
