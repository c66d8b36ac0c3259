// `handlerWithThrottle` rate-limits errors by the two keys in this file: their group (a hash shared by
// reports of the same bug), and the place in the code where they were thrown.
import { hash } from '../internal/hash.js';
import { traitsOf } from '../report/grouping/traits.js';
import type { ReportedChain } from '../report/reported-chain.js';

export { groupOfChain as groupKeyOf } from '../report/grouping/group.js';

const MAX_CHAIN_LENGTH = 20;

/** Returns a hash of the class, code, status and stack of each error in a cause chain. */
export function placeKeyOf(reported: ReportedChain): string {
  let text = '';
  for (let index = 0; index < Math.min(reported.length, MAX_CHAIN_LENGTH); index++) {
    const { name, code, value, stack } = reported.at(index);
    text += `${name} ${code} ${traitsOf(value).status} ${stack?.frames}\n`;
  }
  return hash(text);
}
