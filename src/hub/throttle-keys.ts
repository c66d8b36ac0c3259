// The two keys by which `handlerWithThrottle` counts errors: their group, and their place in the code.
import type { Context } from '../errors/context.js';
import { hash } from '../internal/hash.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { groupOfChain } from '../report/grouping/group.js';
import { traitsOf } from '../report/grouping/traits.js';
import { messagePattern } from '../report/message-pattern.js';
import type { ReportedChain } from '../report/reported-chain.js';
import { fingerprintOf } from '../report/reserved-keys.js';

const MAX_CHAIN_LENGTH = 20;

/**
 * Returns the group of an error. A browser has neither source maps nor source code, so the server calculates the
 * real group. The browser build approximates it with the place and the masked message.
 */
export function groupKeyOf(reported: ReportedChain, context: Context): string {
  if (!isBrowserBuild) return groupOfChain(reported, context);
  return (
    fingerprintOf(context.$fingerprint)?.join(':') ??
    placeKeyOf(reported) + messagePattern(reported.at(0).message)
  );
}

/** Returns a hash of the class, code, status and stack of each error in a cause chain. */
export function placeKeyOf(reported: ReportedChain): string {
  let text = '';
  for (let index = 0; index < Math.min(reported.length, MAX_CHAIN_LENGTH); index++) {
    const { name, code, value, stack } = reported.at(index);
    text += `${name} ${code} ${traitsOf(value).status} ${stack?.frames}\n`;
  }
  return hash(text);
}
