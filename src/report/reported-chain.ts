// Selects the errors in a cause chain that appear in a report, and reads their name, message, code and stack.
import { type Chain, chainOf, membersOf } from '../errors/chain.js';
import { messageOf, nameOf, ownMessageOf } from '../errors/describe.js';
import { roleOf } from '../errors/metadata.js';
import type { SplitStack } from '../errors/stack.js';
import { NON_ERROR } from '../errors/to-error.js';
import { isError, isObject, safeGet } from '../internal/safe-access.js';
import { stackOf } from './source-maps.js';

/**
 * The data of one error in a cause chain. It is read from the error once, and then reused both to calculate
 * the grouping hash and to build the report.
 */
export interface ChainEntry {
  value: unknown;
  name: string;
  /** The error's message. For an error created by `wrap`, this ends with the message of its cause. */
  message: string;
  /**
   * The text that `wrap` added, such as "load user". It is empty for an error from `withStack`, and
   * `undefined` if neither function created this error.
   */
  wrapMessage: string | undefined;
  code: string | number | undefined;
  stack: SplitStack | undefined;
  /**
   * `true` if the thrown value had no stack trace (a string, for example). `stack` then shows where errhub
   * received the value, not where it was thrown.
   */
  isStackBorrowed: boolean;
  /** The errors inside this error, if it is an aggregate error such as an `AggregateError`. */
  members: readonly unknown[] | undefined;
}

/**
 * An error's cause chain as a report shows it. Two kinds of errhub's internal helper errors are skipped:
 * those that only attach data to their cause ("overlay"), and those that wrap a thrown non-error value
 * ("stand-in").
 */
export class ReportedChain {
  readonly chain: Chain;
  /**
   * The values in the chain. `stackOwner` is the object whose stack trace is reported for the value. This is
   * usually the value itself. For a thrown string, it is the Error that errhub created to wrap the string.
   */
  readonly #entries: { value: unknown; stackOwner: unknown; cached?: ChainEntry }[] = [];

  /** The chain always has at least one entry, even if `error` is `null` or `undefined`. */
  constructor(error: unknown) {
    this.chain = error === undefined || error === null ? { entries: [error] } : chainOf(error);
    const { entries } = this.chain;
    for (let index = 0; index < entries.length; index++) {
      const entry = entries[index];
      const kind = roleOf(entry)?.kind;
      if (kind === 'stand-in') {
        const value = safeGet(entry, 'cause');
        const stackOwner = typeof safeGet(value, 'stack') === 'string' ? value : entry;
        this.#entries.push({ value, stackOwner });
        index++;
      } else if (kind !== 'overlay' || index === entries.length - 1) {
        this.#entries.push({ value: entry, stackOwner: entry });
      }
    }
  }

  get length(): number {
    return this.#entries.length;
  }

  /**
   * Returns the data of the error at `index`, where 0 is the outermost error. Each error is read on first
   * use, because a report omits most errors of a very long chain.
   */
  at(index: number): ChainEntry {
    const entry = this.#entries[index] ?? { value: undefined, stackOwner: undefined };
    entry.cached ??= readEntry(entry.value, entry.stackOwner);
    return entry.cached;
  }
}

function readEntry(value: unknown, stackOwner: unknown): ChainEntry {
  const role = roleOf(value);
  const code = safeGet(value, 'code');
  return {
    value,
    name: classNameOf(value),
    message: ownMessageOf(value),
    wrapMessage: role?.kind === 'wrapper' ? messageOf(role.message) : undefined,
    code: typeof code === 'string' || Number.isFinite(code) ? (code as string | number) : undefined,
    stack: stackOf(stackOwner),
    isStackBorrowed: stackOwner !== value,
    members: membersOf(value),
  };
}

/**
 * Returns the class name to report for a value. An error that was sent through JSON or IPC arrives as a plain
 * object, so any object with a string `name` and `message` is treated as an error.
 */
function classNameOf(value: unknown): string {
  if (isError(value)) return nameOf(value);
  const isNamed = typeof safeGet(value, 'message') === 'string' && typeof safeGet(value, 'name') === 'string';
  return isObject(value) && isNamed ? nameOf(value) : NON_ERROR;
}

/** Returns the class name of the outermost error in a cause chain, skipping errhub's own wrapper errors. */
export function reportNameOf({ entries }: Chain): string {
  const index = entries.findIndex((entry) => roleOf(entry) === undefined);
  return classNameOf(index === -1 ? safeGet(entries.at(-1), 'cause') : entries[index]);
}
