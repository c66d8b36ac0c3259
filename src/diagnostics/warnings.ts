// Writes errhub's own warnings directly to stderr, with rate limiting. The warnings bypass the error
// handlers, because a handler may be what failed.
import { exitTasks, unrefTimeout } from '../internal/event-loop.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { stderr } from '../internal/stdio.js';
import { redactLines } from '../redact/standalone-text.js';
import { escapeText } from '../report/terminal-text.js';

const SUPPRESS_MS = 5000;
const MAX_TOPICS = 20;
const MAX_LINE_LENGTH = 1000;

/** Builds the warning message for a problem that happened `count` times. */
export type FormatWarning = (count: number) => string;

/**
 * Logs warnings with a rate limit for each topic. The first warning on a topic is written immediately.
 * Repeats are counted, and written as one line at most every five seconds.
 */
export class RateLimitedWarnings {
  readonly #suppressed = new Map<string, { count: number; format: FormatWarning; until: number }>();

  warn(topic: string, format: FormatWarning): void {
    const key = this.#suppressed.has(topic) || this.#suppressed.size < MAX_TOPICS ? topic : 'others';
    const suppressed = this.#suppressed.get(key);
    // A timer normally ends the period in which repeats of a warning are only counted. Check its end time
    // here too, because Cloudflare Workers can cancel a timer when the request that started it ends.
    if (!suppressed || performance.now() > suppressed.until) {
      warn(format(1 + (suppressed?.count ?? 0)));
      this.#suppress(key, format);
      return;
    }
    suppressed.count++;
    suppressed.format = format;
    if (!isBrowserBuild) exitTasks().add(this.flush);
  }

  /**
   * Immediately writes the warnings that the rate limit has delayed. This also runs when the process exits.
   */
  readonly flush = (): void => {
    if (isBrowserBuild) return;
    exitTasks().delete(this.flush);
    for (const suppressed of this.#suppressed.values()) {
      if (suppressed.count > 0) warn(suppressed.format(suppressed.count));
      suppressed.count = 0;
    }
  };

  #suppress(key: string, format: FormatWarning): void {
    const suppressed = { count: 0, format, until: performance.now() + SUPPRESS_MS };
    this.#suppressed.set(key, suppressed);
    unrefTimeout(() => {
      if (this.#suppressed.get(key) !== suppressed) return;
      this.#suppressed.delete(key);
      if (suppressed.count > 0) {
        warn(suppressed.format(suppressed.count));
        this.#suppress(key, suppressed.format);
      }
      if (!isBrowserBuild && this.#suppressed.size === 0) exitTasks().delete(this.flush);
    }, SUPPRESS_MS);
  }
}

/** Writes a one-line warning to stderr, with secrets redacted and the prefix `errhub:`. */
export function warn(text: string): void {
  stderr().write(`errhub: ${escapeText(redactLines([text], MAX_LINE_LENGTH).join())}\n`);
}

const warnedChanges = /* @__PURE__ */ new Set<string>();

/**
 * Warns on stderr that a private API of a framework or an SDK is not what the caller expects, usually because
 * a new version changed it. Each distinct warning is written only once.
 *
 * The message is `errhub: the internals of this version of <owner> have changed, so <consequence>`.
 *
 * @param owner - The name of the framework or SDK.
 * @param consequence - What does not work as a result.
 *
 * @example
 * if (!client._queue) sayChanged('the SDK', 'flush does not wait for its queue');
 */
export function sayChanged(owner: string, consequence: string): void {
  if (warnedChanges.has(owner + consequence)) return;
  warnedChanges.add(owner + consequence);
  warn(
    `the internals of this version of ${owner} have changed, so ${consequence}. Check for a newer version of errhub`,
  );
}

/** Formats a number of reports for a message, such as "1 report" or "2 reports". */
export function countReports(count: number): string {
  return `${count} ${count === 1 ? 'report' : 'reports'}`;
}
