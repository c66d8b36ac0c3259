import { copyContextValues } from '../context/copy-context.js';
import { addOnTop, type Occurrence } from '../context/occurrence.js';
import { type AsyncContext, captureAsyncContext } from '../internal/async-context.js';
import { exitTasks, idleTasks, type Timer, unrefTimeout } from '../internal/event-loop.js';
import { aDuration, anInteger, check, checkOptions } from '../internal/options.js';
import { groupOfChain } from '../report/group.js';
import { ReportedChain } from '../report/reported-chain.js';
import { severityOf } from '../report/reserved-keys.js';
import { createHandler } from './create-handler.js';
import { forward } from './handle.js';
import { aHandler, type Handler } from './handler.js';
import { close, flush } from './lifecycle.js';
import { allReceiversOf } from './registry.js';

/** Options of {@link handlerWithThrottle}. */
export interface ThrottleOptions {
  /** Errors of one group and severity that pass in a window. Default: 10. */
  limit?: number | undefined;
  /** Default: 60,000. A group's window starts with its first error. */
  windowMs?: number | undefined;
}

/** One group's current window. */
interface Window {
  readonly end: number;
  passed: number;
  held?: Suppressed | undefined;
}

/** The errors that were held back: the first of them, which will speak for all, and their number. */
interface Suppressed {
  readonly first: Occurrence;
  readonly origin: AsyncContext;
  readonly timer: Timer | undefined;
  count: number;
}

/** Past this many, the groups that have been quiet for longest are forgotten. */
const MAX_GROUPS = 2000;

/**
 * Passes the first `limit` errors of each group in a window, and every fatal one. The rest are counted,
 * and one report with `suppressed: N` follows at the window's end, at a flush or at exit.
 *
 * @example
 * const handler = handlerWithThrottle(sentryHandler({ dsn }), { limit: 5 });
 */
export function handlerWithThrottle(handler: Handler, options: ThrottleOptions = {}): Handler {
  check('handlerWithThrottle', 'handler', handler, aHandler);
  checkOptions('handlerWithThrottle', options, { limit: anInteger(1), windowMs: aDuration });
  const { limit = 10, windowMs = 60_000 } = options;
  /** In order of last use. */
  const windows = new Map<string, Window>();
  const suppressing = new Set<Window>();
  let closed = false;

  function windowFor(group: string): Window {
    let window = windows.get(group);
    windows.delete(group);
    if (!window || performance.now() >= window.end) {
      if (window) release(window);
      window = { end: performance.now() + windowMs, passed: 0 };
    }
    if (windows.size >= MAX_GROUPS) evictOldestHalf();
    windows.set(group, window);
    return window;
  }

  function evictOldestHalf(): void {
    for (const [group, window] of windows) {
      if (windows.size <= MAX_GROUPS / 2) return;
      windows.delete(group);
      release(window);
    }
  }

  function suppress(window: Window, occurrence: Occurrence): void {
    for (const { behaviour } of allReceiversOf(handler)) behaviour.noteHeld?.(occurrence);
    window.held ??= {
      first: copyOccurrence(occurrence),
      origin: captureAsyncContext(),
      timer: unrefTimeout(() => release(window), window.end - performance.now()),
      count: 0,
    };
    if (window.held.count++ > 0) return;
    suppressing.add(window);
    idleTasks.add(releaseAll);
    exitTasks().add(releaseAll);
  }

  function release(window: Window): void {
    const { held } = window;
    if (!held) return;
    window.held = undefined;
    suppressing.delete(window);
    if (suppressing.size === 0) for (const tasks of [idleTasks, exitTasks()]) tasks.delete(releaseAll);
    clearTimeout(held.timer);
    held.origin.runInAsyncScope(() => forward(handler, addOnTop(held.first, { suppressed: held.count })));
  }

  function releaseAll(): void {
    for (const window of [...suppressing]) release(window);
  }

  return createHandler({
    next: [handler],
    receive(occurrence) {
      const { error, context } = occurrence;
      const window =
        closed || context.$severity === 'fatal'
          ? undefined
          : windowFor(`${severityOf(context)} ${groupOfChain(new ReportedChain(error), context)}`);
      if (!window || window.passed++ < limit) forward(handler, occurrence);
      else suppress(window, occurrence);
    },
    release: releaseAll,
    // On Workers, a window's timer stops with the request that started it.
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

/** The program may change the objects in the context before the summary is sent, so they are copied. */
function copyOccurrence({ error, context, layers, secrets }: Occurrence): Occurrence {
  if (!layers) return { error, context: copyContextValues(context), secrets };
  const copies = { prefix: copyContextValues(layers.prefix), rest: copyContextValues(layers.rest) };
  return { error, context, layers: copies, secrets };
}
