import type { Context } from 'errhub';

/** An SDK may take a while over its events, but not over more than this many. */
const CAPACITY = 128;

/**
 * The values that errhub's crash hooks have lately reported. Those run before the hooks of the program's
 * own client, whose second report, unredacted and without context, can so be recognised and dropped.
 */
export class RecentCrashes {
  readonly #thrown: unknown[] = [];

  note(error: unknown, context: Context | undefined): void {
    if (!context?.$unhandled || !['uncaughtException', 'unhandledRejection'].includes(context.origin)) return;
    const { name, cause } = error as Error;
    if (this.#thrown.push(name === 'NonError' ? cause : error) > CAPACITY) this.#thrown.shift();
  }

  has(thrown: unknown): boolean {
    return this.#thrown.includes(thrown);
  }
}
