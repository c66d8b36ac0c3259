// The links of a chain that a report shows, and what they say of themselves.
import { type Chain, chainOf, membersOf } from '../errors/chain.js';
import { messageOf, nameOf, ownMessageOf } from '../errors/describe.js';
import { roleOf } from '../errors/metadata.js';
import type { SplitStack } from '../errors/stack.js';
import { NON_ERROR } from '../errors/to-error.js';
import { isError, isObject, safeGet } from '../internal/safe-access.js';
import { stackOf } from './source-maps.js';

/** One error of a report. It is read once, for the group and for each pass over the report. */
export interface ChainEntry {
  value: unknown;
  name: string;
  /** Its own message. That of a step ends in its cause's. */
  message: string;
  /** The words that `wrap` or `withStack` has added, if one of them made it. */
  wrapMessage: string | undefined;
  code: string | number | undefined;
  stack: SplitStack | undefined;
  /** It had no stack, so `stack` only tells where it was reported. */
  isStackBorrowed: boolean;
  members: readonly unknown[] | undefined;
}

/** A chain without the links that only carry something for their cause. */
export class ReportedChain {
  readonly chain: Chain;
  /** Each value, and the error whose stack it shows: a thrown string has that of the error which stands in for it. */
  readonly #entries: { value: unknown; stackOwner: unknown; cached?: ChainEntry }[] = [];

  /** It has at least one link, even for `null`. */
  constructor(error: unknown) {
    this.chain = error === undefined || error === null ? { entries: [error] } : chainOf(error);
    const { entries } = this.chain;
    for (let index = 0; index < entries.length; index++) {
      const entry = entries[index];
      const kind = roleOf(entry)?.kind;
      if (kind === 'stand-in') {
        const value = safeGet(entry, 'cause');
        this.#entries.push({
          value,
          stackOwner: typeof safeGet(value, 'stack') === 'string' ? value : entry,
        });
        index++;
      } else if (kind !== 'overlay' || index === entries.length - 1) {
        this.#entries.push({ value: entry, stackOwner: entry });
      }
    }
  }

  get length(): number {
    return this.#entries.length;
  }

  /** A link is read only when it is asked for, as most of a very long chain is left out. */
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

/** An error that came through JSON or IPC is a plain object, but it still knows its name. */
function classNameOf(value: unknown): string {
  if (isError(value)) return nameOf(value);
  const isNamed = typeof safeGet(value, 'message') === 'string' && typeof safeGet(value, 'name') === 'string';
  return isObject(value) && isNamed ? nameOf(value) : NON_ERROR;
}

/** The class of the outermost link that errhub did not make. */
export function reportNameOf({ entries }: Chain): string {
  const index = entries.findIndex((entry) => roleOf(entry) === undefined);
  return classNameOf(index === -1 ? safeGet(entries.at(-1), 'cause') : entries[index]);
}
