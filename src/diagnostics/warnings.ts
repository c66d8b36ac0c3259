// The way round the handlers, for when they are the trouble: rate-limited lines on stderr.
import { exitTasks, unrefTimeout } from '../internal/event-loop.js';
import { stderr } from '../internal/stdio.js';
import { redactLines } from '../redact/standalone-text.js';
import { escapeText } from '../report/terminal-text.js';

const SUPPRESS_MS = 5000;
const MAX_TOPICS = 20;
const MAX_LINE_LENGTH = 1000;

/** Words what happened `count` times. */
export type FormatWarning = (count: number) => string;

/** Says each topic at once, and after that at most every five seconds, with the count since the last line. */
export class RateLimitedWarnings {
  readonly #suppressed = new Map<string, { count: number; format: FormatWarning; until: number }>();

  warn(topic: string, format: FormatWarning): void {
    const key = this.#suppressed.has(topic) || this.#suppressed.size < MAX_TOPICS ? topic : 'others';
    const suppressed = this.#suppressed.get(key);
    // On Workers, the timer that ends the quiet may have stopped with its request.
    if (!suppressed || performance.now() > suppressed.until) {
      warn(format(1 + (suppressed?.count ?? 0)));
      this.#suppress(key, format);
      return;
    }
    suppressed.count++;
    suppressed.format = format;
    exitTasks().add(this.flush);
  }

  /** Says now what was held back. */
  readonly flush = (): void => {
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
      if (this.#suppressed.size === 0) exitTasks().delete(this.flush);
    }, SUPPRESS_MS);
  }
}

/** One redacted line on stderr. */
export function warn(text: string): void {
  stderr().write(`errhub: ${escapeText(redactLines([text], MAX_LINE_LENGTH).join())}\n`);
}

const warnedChanges = /* @__PURE__ */ new Set<string>();

/**
 * Says, once, that a private member of a host or an SDK is not as errhub knows it, and what follows from that.
 *
 * @example
 * if (!client._queue) sayChanged('the SDK', 'flush does not wait for its queue');
 */
export function sayChanged(owner: string, consequence: string): void {
  if (warnedChanges.has(owner + consequence)) return;
  warnedChanges.add(owner + consequence);
  warn(`this version of ${owner} has changed inside, so ${consequence}`);
}

/** "1 report", "2 reports". */
export function countReports(count: number): string {
  return `${count} ${count === 1 ? 'report' : 'reports'}`;
}
