// Breadcrumbs as Airbrake's history.
import { type Breadcrumb, joinBreadcrumbs, requestStep } from '../vendors/breadcrumbs.js';

export interface HistoryEntry {
  type: string;
  date: string | Date;
  arguments?: unknown[];
  [field: string]: unknown;
}

export function toHistoryEntry({ time: date, type, message, data }: Breadcrumb): HistoryEntry {
  if (type !== 'http') {
    return { type: 'log', severity: 'info', date, arguments: data ? [message, data] : [message] };
  }
  const { status, durationMs, ...rest } = data ?? {};
  return { ...rest, type: 'xhr', date, statusCode: status, duration: durationMs };
}

/** Our history, joined with as much of the client's as fits in `room` bytes. The latest has the first claim. */
export function joinHistory(
  ours: HistoryEntry[],
  theirs: HistoryEntry[],
  room: number,
): HistoryEntry[] | undefined {
  let left = room;
  const fitting = theirs.toReversed().filter((entry) => {
    const bytes = bytesOf(entry);
    if (bytes > left) return false;
    left -= bytes;
    return true;
  });
  const history = joinBreadcrumbs(ours, fitting.reverse(), (entry) => ({
    time: new Date(entry.date).getTime(),
    step: entry.type === 'xhr' ? requestStep(entry.method, entry.url) : entry.arguments?.[0],
  }));
  return history.length > 0 ? history : undefined;
}

/** A client records whatever was given to the console, and one cycle in it would cost the whole notice. */
function bytesOf(entry: HistoryEntry): number {
  try {
    return Buffer.byteLength(JSON.stringify(entry)) + 1;
  } catch {
    return Infinity;
  }
}
