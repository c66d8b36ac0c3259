// The way round the handlers, for when they are the trouble: rate-limited lines on stderr.
import { backgroundTimeout, exitTasks } from '../internal/event-loop.js';
import { stderr } from '../internal/stdio.js';
import { cleanLines } from '../redact/standalone-text.js';
import { escapeText } from '../report/terminal-text.js';

const QUIET_MS = 5000;
const MAX_TOPICS = 20;
const MAX_LINE_LENGTH = 1000;

/** Words what happened `count` times. */
export type Wording = (count: number) => string;

/** Says each topic at once, and after that at most every five seconds, with the count since the last line. */
export class Announcer {
  readonly #unsaid = new Map<string, { count: number; wording: Wording; until: number }>();

  announce(topic: string, wording: Wording): void {
    const key = this.#unsaid.has(topic) || this.#unsaid.size < MAX_TOPICS ? topic : 'others';
    const unsaid = this.#unsaid.get(key);
    // On Workers, the timer that ends the quiet may have stopped with its request.
    if (!unsaid || performance.now() > unsaid.until) {
      say(wording(1 + (unsaid?.count ?? 0)));
      this.#keepQuiet(key, wording);
      return;
    }
    unsaid.count++;
    unsaid.wording = wording;
    exitTasks().add(this.catchUp);
  }

  /** Says now what was held back. */
  readonly catchUp = (): void => {
    exitTasks().delete(this.catchUp);
    for (const unsaid of this.#unsaid.values()) {
      if (unsaid.count > 0) say(unsaid.wording(unsaid.count));
      unsaid.count = 0;
    }
  };

  #keepQuiet(key: string, wording: Wording): void {
    const unsaid = { count: 0, wording, until: performance.now() + QUIET_MS };
    this.#unsaid.set(key, unsaid);
    backgroundTimeout(() => {
      if (this.#unsaid.get(key) !== unsaid) return;
      this.#unsaid.delete(key);
      if (unsaid.count > 0) {
        say(unsaid.wording(unsaid.count));
        this.#keepQuiet(key, unsaid.wording);
      }
      if (this.#unsaid.size === 0) exitTasks().delete(this.catchUp);
    }, QUIET_MS);
  }
}

/** One redacted line on stderr. */
export function say(text: string): void {
  stderr().write(`errhub: ${escapeText(cleanLines([text], MAX_LINE_LENGTH).join())}\n`);
}

const changed = /* @__PURE__ */ new Set<string>();

/**
 * Says, once, that a private member of a host or an SDK is not as errhub knows it, and what follows from that.
 *
 * @example
 * if (!client._queue) sayChanged('the SDK', 'flush does not wait for its queue');
 */
export function sayChanged(owner: string, consequence: string): void {
  if (changed.has(owner + consequence)) return;
  changed.add(owner + consequence);
  say(`this version of ${owner} has changed inside, so ${consequence}`);
}

/** "1 report", "2 reports". */
export function reports(count: number): string {
  return `${count} ${count === 1 ? 'report' : 'reports'}`;
}
