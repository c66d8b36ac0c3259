// Replaces throttle-keys.ts in the `errhub/browser` build. Errors are rate limited per group, a hash shared
// by reports of the same bug. That hash needs source maps and source code, so only the server can compute it.
// A browser approximates it with the stack trace and the message, without variable parts such as ids.
import type { Context } from '../errors/context.js';
import { messagePattern } from '../report/message-pattern.js';
import type { ReportedChain } from '../report/reported-chain.js';
import { fingerprintOf } from '../report/reserved-keys.js';

export function groupKeyOf(reported: ReportedChain, { $fingerprint }: Context): string {
  return (
    fingerprintOf($fingerprint)?.join(':') ?? placeKeyOf(reported) + messagePattern(reported.at(0).message)
  );
}

/**
 * Returns a key for the place in the code where an error began: the class name, `code` and top stack frames
 * of its root cause. Used for rate limiting.
 */
export function placeKeyOf(reported: ReportedChain): string {
  const { name, code, stack } = reported.at(reported.length - 1);
  return `${name} ${code} ${stack?.frames.slice(0, 500)}`;
}
