// Stores breadcrumbs. Each request or `runWithContext` call (a scope) has its own list. Breadcrumbs that are
// recorded outside any scope go into one list for the whole process.

import type { Breadcrumb } from '../errors/context.js';
import { isBrowser } from '../internal/runtime.js';
import { shared } from '../internal/shared-state.js';

export const MAX_BREADCRUMBS = 50;

/** A breadcrumb in memory. The timestamp stays a number, because most breadcrumbs are never reported. */
export interface StoredBreadcrumb extends Omit<Breadcrumb, 'time'> {
  readonly ms: number;
  /** A process-wide sequence number, used to sort breadcrumbs that come from different scopes. */
  readonly serial: number;
}

/** An object that stores breadcrumbs: a scope (a request or `runWithContext` call) or the global store. */
export interface BreadcrumbHolder {
  breadcrumbs?: StoredBreadcrumb[] | undefined;
  readonly parent?: BreadcrumbHolder | undefined;
}

/**
 * The state of an automatic breadcrumb source, such as `recordRequests`. While the source is active,
 * `recording` holds the callers that started it and the function that stops it.
 */
export interface Recorder {
  recording?: { callers: Set<object>; stop(): void } | undefined;
}

interface ProcessBreadcrumbs extends BreadcrumbHolder, Recorder {
  /** The number of breadcrumbs recorded so far in the whole process. Used as the next sequence number. */
  noted: number;
}

export const processBreadcrumbs: () => ProcessBreadcrumbs = /* @__PURE__ */ shared('breadcrumbs', () => ({
  noted: 0,
}));

export function storeBreadcrumb(
  holder: BreadcrumbHolder = processBreadcrumbs(),
  { message, type, data }: Omit<StoredBreadcrumb, 'ms' | 'serial'>,
): void {
  holder.breadcrumbs ??= [];
  const breadcrumb = { message, type, data, ms: Date.now(), serial: processBreadcrumbs().noted++ };
  if (holder.breadcrumbs.push(breadcrumb) > MAX_BREADCRUMBS) holder.breadcrumbs.shift();
}

/**
 * Returns the most recent breadcrumbs of a scope and its parent scopes, oldest first. Returns `undefined` if
 * there are none.
 */
export function lastBreadcrumbs(
  holder: BreadcrumbHolder = processBreadcrumbs(),
): StoredBreadcrumb[] | undefined {
  let found: StoredBreadcrumb[] | undefined;
  for (let next: BreadcrumbHolder | undefined = holder; next; next = next.parent) {
    if (next.breadcrumbs) found = next.breadcrumbs.concat(found ?? []);
  }
  // In a browser there is only one user, so the global breadcrumbs are relevant to every error.
  const outermost = isBrowser ? processBreadcrumbs().breadcrumbs : undefined;
  if (outermost) found = [...new Set(outermost.concat(found ?? []))];
  return found?.sort((a, b) => a.serial - b.serial).slice(-MAX_BREADCRUMBS);
}

/**
 * Returns the most recent breadcrumbs of a request or `runWithContext` call, in the public format of the
 * `$breadcrumbs` context key, where the time is an ISO 8601 string.
 */
export function breadcrumbsOf(holder: BreadcrumbHolder | undefined): Breadcrumb[] | undefined {
  return lastBreadcrumbs(holder)?.map(({ ms, message, type, data }) => ({
    time: new Date(ms).toISOString(),
    message,
    ...(type && { type }),
    ...(data && { data: { ...data } }),
  }));
}

/**
 * Lets several callers share one breadcrumb source, so that no event is recorded twice. Only the first caller
 * runs `start`. Each caller gets a stop function, and the source stops when all have called theirs.
 */
export function shareRecording(recorder: Recorder, start: () => () => void): () => void {
  recorder.recording ??= { callers: new Set(), stop: start() };
  const { callers, stop } = recorder.recording;
  const caller = {};
  callers.add(caller);
  return () => {
    if (!callers.delete(caller) || callers.size > 0) return;
    recorder.recording = undefined;
    stop();
  };
}
