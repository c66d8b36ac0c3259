// Replaces throttle-keys.ts in the `errhub/browser` build. A browser has neither source maps nor source code, so the
// relay calculates the real group. The browser approximates it with the stack and the masked message.
import type { Context } from '../errors/context.js';
import { messagePattern } from '../report/message-pattern.js';
import type { ReportedChain } from '../report/reported-chain.js';
import { fingerprintOf } from '../report/reserved-keys.js';

export function groupKeyOf(reported: ReportedChain, { $fingerprint }: Context): string {
  return (
    fingerprintOf($fingerprint)?.join(':') ?? placeKeyOf(reported) + messagePattern(reported.at(0).message)
  );
}

/** Returns the class, code and top frames of the root cause. */
export function placeKeyOf(reported: ReportedChain): string {
  const { name, code, stack } = reported.at(reported.length - 1);
  return `${name} ${code} ${stack?.frames.slice(0, 500)}`;
}
