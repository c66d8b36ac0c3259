import { copyContextValues } from '../context/copy-context.js';
import { type Occurrence, overrideContext } from '../context/occurrence.js';
import { originIn } from '../errors/metadata.js';
import { type AsyncContext, captureAsyncContext } from '../internal/async-context.js';
import { exitTasks, idleTasks, type Timer, unrefTimeout } from '../internal/event-loop.js';
import { aDuration, anInteger, check, checkOptions } from '../internal/options.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { errorCountOf } from '../report/report.js';
import { ReportedChain } from '../report/reported-chain.js';
import { fingerprintOf, severityOf } from '../report/reserved-keys.js';
import { createHandler } from './create-handler.js';
import { forward } from './handle.js';
import { aHandler, type Handler } from './handler.js';
import { close, flush } from './lifecycle.js';
import { allReceiversOf } from './registry.js';
import { groupKeyOf, placeKeyOf } from './throttle-keys.js';

/** Options for {@link handlerWithThrottle}. */
export interface ThrottleOptions {
  /**
   * The maximum number of errors to forward per time window. Each error group (the errors that come from the
   * same bug) and severity is counted separately. Default: 10.
   */
  limit?: number | undefined;
  /**
   * The length of the time window in milliseconds. Each error group (the errors that come from the same bug)
   * has its own window, which starts with the group's first error. Default: 60,000.
   */
  windowMs?: number | undefined;
}

/** The current rate-limit window for one group of similar errors, or for one place in the code. */
interface Window {
  readonly end: number;
  /**
   * The count that is compared with the rate limit. In a window for a group of similar errors, it counts
   * errors. In a window for one place in the code, it counts the different groups that came from there.
   */
  passed: number;
  suppressed?: Suppressed | undefined;
}

/**
 * The current rate-limit windows, ordered from least to most recently used. A key identifies a group of
 * similar errors, or a place in the code that throws errors.
 */
type Windows = Map<string, Window>;

/**
 * The errors that exceeded the rate limit in one time window. Only the first is stored. It is reported later,
 * together with the count.
 */
interface Suppressed {
  readonly first: Occurrence;
  readonly origin: AsyncContext;
  readonly timer: Timer | undefined;
  count: number;
}

/**
 * The maximum number of rate-limit time windows to keep in memory. At this limit, the least recently used
 * half is removed.
 */
const MAX_WINDOWS = 4000;

/**
 * Creates a handler that rate-limits similar errors, for example during a database outage.
 *
 * In each time window, the first `limit` errors of each group (the errors that come from the same bug) and
 * severity are forwarded. The rest are only counted. One of them is reported later with `suppressed: <count>`
 * in its context, when the window ends, the handler is flushed or the process exits. Fatal errors are always
 * forwarded.
 *
 * One place in the code (the same class, code, status and stack) can produce many groups, for example if its
 * message varies. After `limit` groups in a window, further groups from that place are counted together, as
 * one group. This does not apply to errors that have a `$fingerprint`.
 *
 * @param handler - The handler that receives the errors.
 * @param options - The limit and the length of the window. Default: 10 errors per minute.
 * @throws A `TypeError` if `handler` or an option is invalid.
 *
 * @example
 * const handler = handlerWithThrottle(sentryHandler({ dsn }), { limit: 5 });
 */
export function handlerWithThrottle(handler: Handler, options: ThrottleOptions = {}): Handler {
  check('handlerWithThrottle', 'handler', handler, aHandler);
  checkOptions('handlerWithThrottle', options, { limit: anInteger(1), windowMs: aDuration });
  return createThrottle(handler, options);
}

/** Creates the handler of {@link handlerWithThrottle}, without checking the arguments. */
export function createThrottle(
  handler: Handler,
  { limit = 10, windowMs = 60_000 }: ThrottleOptions = {},
): Handler {
  /**
   * Errors that browsers sent to this server are rate limited in a separate map. A flood of them therefore
   * cannot use up the limits for the server's own errors, or push those entries out of memory.
   */
  const [serverWindows, browserWindows]: [Windows, Windows] = [new Map(), new Map()];
  const suppressing = new Set<Window>();
  let closed = false;

  /**
   * Counts an error against its rate limit. Returns the time window whose limit the error exceeds, or
   * `undefined` if the error may be forwarded.
   */
  function exceededWindow({ error, context }: Occurrence): Window | undefined {
    const reported = new ReportedChain(error);
    const windows =
      !isBrowserBuild && originIn(reported.chain.entries)?.page ? browserWindows : serverWindows;
    const severity = severityOf(context);
    let key = `${severity} ${groupKeyOf(reported, context)}`;
    let window = currentWindow(windows, key);
    if (!window && !fingerprintOf(context.$fingerprint)) {
      const place = `${severity} at ${placeKeyOf(reported)}`;
      if ((currentWindow(windows, place) ?? openWindow(windows, place)).passed++ >= limit)
        key = `others ${place}`;
    }
    window ??= currentWindow(windows, key) ?? openWindow(windows, key);
    return window.passed++ < limit ? undefined : window;
  }

  function currentWindow(windows: Windows, key: string): Window | undefined {
    const window = windows.get(key);
    if (!window) return undefined;
    windows.delete(key);
    if (performance.now() >= window.end) return void release(window);
    windows.set(key, window);
    return window;
  }

  function openWindow(windows: Windows, key: string): Window {
    if (windows.size >= MAX_WINDOWS) evictOldestHalf(windows);
    const window = { end: performance.now() + windowMs, passed: 0 };
    windows.set(key, window);
    return window;
  }

  function evictOldestHalf(windows: Windows): void {
    for (const [key, window] of windows) {
      if (windows.size <= MAX_WINDOWS / 2) return;
      windows.delete(key);
      release(window);
    }
  }

  function suppress(window: Window, occurrence: Occurrence): void {
    if (!isBrowserBuild)
      for (const { behaviour } of allReceiversOf(handler)) behaviour.noteHeld?.(occurrence);
    window.suppressed ??= {
      first: copyOccurrence(occurrence),
      origin: captureAsyncContext(),
      timer: unrefTimeout(() => release(window), window.end - performance.now()),
      count: 0,
    };
    // One error can stand for many. An earlier rate limiter, such as the one in a browser, may have sent it
    // with `suppressed: 40` in its context, and it then counts as 40.
    window.suppressed.count += errorCountOf(occurrence);
    if (suppressing.has(window)) return;
    suppressing.add(window);
    if (!isBrowserBuild) for (const tasks of [idleTasks, exitTasks()]) tasks.add(releaseAll);
  }

  /**
   * Reports the first error that the rate limit suppressed in this time window, with the number of suppressed
   * errors.
   */
  function release(window: Window): void {
    const { suppressed: held } = window;
    if (!held) return;
    window.suppressed = undefined;
    suppressing.delete(window);
    if (!isBrowserBuild && suppressing.size === 0)
      for (const tasks of [idleTasks, exitTasks()]) tasks.delete(releaseAll);
    clearTimeout(held.timer);
    held.origin.runInAsyncScope(() =>
      forward(handler, overrideContext(held.first, { suppressed: held.count })),
    );
  }

  function releaseAll(): void {
    for (const window of [...suppressing]) release(window);
  }

  return createHandler({
    next: [handler],
    receive(occurrence) {
      const window =
        closed || occurrence.context.$severity === 'fatal' ? undefined : exceededWindow(occurrence);
      if (window) suppress(window, occurrence);
      else forward(handler, occurrence);
    },
    release: releaseAll,
    // When a rate-limit window ends, a timer normally reports how many errors it suppressed. Do that here
    // too, because Cloudflare Workers cancel a timer when the request that started it ends.
    wait() {
      for (const window of suppressing) if (performance.now() >= window.end) release(window);
      return undefined;
    },
    flush(timeoutMs) {
      releaseAll();
      return flush(handler, timeoutMs);
    },
    close(timeoutMs) {
      closed = true;
      releaseAll();
      return close(handler, timeoutMs);
    },
  });
}

/**
 * Copies the context of an error that the rate limit has delayed, because the application may modify it
 * before it is reported.
 */
function copyOccurrence({ error, context, layers, secrets }: Occurrence): Occurrence {
  if (!layers) return { error, context: copyContextValues(context), secrets };
  const copies = { prefix: copyContextValues(layers.prefix), rest: copyContextValues(layers.rest) };
  return { error, context, layers: copies, secrets };
}
