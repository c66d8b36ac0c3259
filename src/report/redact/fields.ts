// Which values of an object or a list are hidden whole.
import { isValueKey } from '../../errors/describe.js';
import { isError, peek } from '../../errors/probe.js';
import { findSecretArguments } from './commands.js';
import type { HiddenValues } from './hidden-values.js';
import { isHarmlessValue } from './keys.js';
import type { Names } from './names.js';
import { isBound, isNamedByPrevious, isNamedBySibling, programOf } from './neighbours.js';
import { REDACTED } from './spans.js';

/** Where a value lies: under `key` in `holder`. */
export interface Slot {
  holder: object;
  key: string;
}

/** Whether to hide a value. `holderKey` is the key under which its holder lies. What it hides is added to `hidden`. */
export function hidesField(
  { holder, key }: Slot,
  value: unknown,
  holderKey: string | undefined,
  names: Names,
  hidden: HiddenValues,
): boolean {
  if (names.hides(key, value)) {
    // A validator's `errors.password` is an error about a secret. Only the value in it goes.
    if (isError(value)) return false;
    // A text in that place is the reason, which the error's message may well repeat.
    if (!/errors$/i.test(holderKey ?? '')) hidden.search(value, names, true);
    return true;
  }
  const isNamed =
    isNamedBySibling(holder, key, holderKey, names) ||
    (holderKey !== undefined && isValueKey(key, holder) && names.isSecret(holderKey));
  if (!isNamed && !isBound(holder, key)) return false;
  if (names.isAllowed(key) || isHarmlessValue(key, value) || peek(value, 'length') === 0) return false;
  if (!isNamed) hidden.addBound(value);
  else if (typeof value === 'string' && !names.isSecret(value)) hidden.addRefused(value);
  hidden.search(value, names, isNamed);
  return true;
}

/** Replaces the items of `list` that their neighbours show to be secret. */
export function hideItems(
  list: unknown[],
  slot: Slot | undefined,
  names: Names,
  hidden: HiddenValues,
): unknown[] {
  const isCommand =
    slot?.key === 'spawnargs' ||
    list.some((item) => typeof item === 'string' && (item[0] === '-' || item === 'set'));
  const starts = isCommand ? findSecretArguments(programOf(slot?.holder), list.map(asArgument)) : undefined;
  return list.map((item, index) => {
    const start = isNamedByPrevious(list, index, slot?.key, names) ? 0 : starts?.get(index);
    if (start === undefined) return item;
    const argument = typeof item === 'string' ? item : '';
    hidden.search(start > 0 ? argument.slice(start) : item, names, true);
    return argument.slice(0, start) + REDACTED;
  });
}

function asArgument(item: unknown): string {
  return typeof item === 'string' || typeof item === 'number' ? String(item).slice(0, 200) : '?';
}
