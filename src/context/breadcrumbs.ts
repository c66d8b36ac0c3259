// Breadcrumbs are kept on the scope in which they were noted, or else on the process.

import type { Breadcrumb } from '../errors/context.js';
import { isBrowser } from '../internal/runtime.js';
import { shared } from '../internal/shared-state.js';

export const MAX_BREADCRUMBS = 50;

/** A breadcrumb as it is kept. Most are never reported, so the time is not formatted yet. */
export interface StoredBreadcrumb extends Omit<Breadcrumb, 'time'> {
  readonly ms: number;
  /** Orders those of several scopes. */
  readonly serial: number;
}

/** A scope, or the process. */
export interface BreadcrumbHolder {
  breadcrumbs?: StoredBreadcrumb[] | undefined;
  readonly parent?: BreadcrumbHolder | undefined;
}

/** A source of breadcrumbs, and who has asked for it. */
export interface Recorder {
  recording?: { callers: Set<object>; stop(): void } | undefined;
}

interface ProcessBreadcrumbs extends BreadcrumbHolder, Recorder {
  /** How many have been noted, in any scope. */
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

/** The latest of a holder and its ancestors, oldest first, or `undefined` if there are none. */
export function lastBreadcrumbs(
  holder: BreadcrumbHolder = processBreadcrumbs(),
): StoredBreadcrumb[] | undefined {
  let found: StoredBreadcrumb[] | undefined;
  for (let next: BreadcrumbHolder | undefined = holder; next; next = next.parent) {
    if (next.breadcrumbs) found = next.breadcrumbs.concat(found ?? []);
  }
  // A page has one visitor, whose steps concern each of its scopes.
  const outermost = isBrowser ? processBreadcrumbs().breadcrumbs : undefined;
  if (outermost) found = [...new Set(outermost.concat(found ?? []))];
  return found?.sort((a, b) => a.serial - b.serial).slice(-MAX_BREADCRUMBS);
}

/** The value of `$breadcrumbs` for an error of this scope. */
export function breadcrumbsOf(holder: BreadcrumbHolder | undefined): Breadcrumb[] | undefined {
  return lastBreadcrumbs(holder)?.map(({ ms, message, type, data }) => ({
    time: new Date(ms).toISOString(),
    message,
    ...(type && { type }),
    ...(data && { data: { ...data } }),
  }));
}

/** Calls `start` for the first caller, so that nothing is noted twice. What it gives is called when the last has stopped. */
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
