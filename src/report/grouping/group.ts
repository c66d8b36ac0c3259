// Calculates `report.group`, the hash that is the same for all reports of one bug. docs/grouping.md explains
// the rule. Services such as Sentry group issues by this hash, so any change to what is hashed needs a new
// `GROUP_VERSION`.

import { DEFAULT_LIMITS } from '../../data/snapshot.js';
import { safeLength } from '../../errors/chain.js';
import type { Context } from '../../errors/context.js';
import { originOf } from '../../errors/metadata.js';
import { withoutHeader } from '../../errors/stack.js';
import { hash } from '../../internal/hash.js';
import { safeGetOrMarker } from '../../internal/safe-access.js';
import { redactWithDefaults } from '../../redact/standalone-text.js';
import type { ErrorNode, Report } from '../report.js';
import { ReportedChain } from '../reported-chain.js';
import { fingerprintOf } from '../reserved-keys.js';
import { handlingSiteOf } from './handling-site.js';
import { type ErrorFacts, signatureOf, siteSignatureOf } from './signature.js';

/** The maximum number of errors inside `AggregateError`s that are read to calculate one grouping hash. */
const MAX_MEMBERS = 2000;
/**
 * Of a very long cause chain, only the first 50 and the last 49 errors are hashed. A report keeps the same
 * ones by default.
 */
const CHAIN_HEAD = 50;
const CHAIN_TAIL = 49;

/**
 * Returns an error's group: the hash that all reports of the same bug share. It is calculated from the error
 * and not from a report, because each handler can truncate and redact its reports differently.
 */
export function groupOfChain(reported: ReportedChain, { $fingerprint, $route }: Context): string {
  const fingerprint = fingerprintOf($fingerprint);
  if (fingerprint) {
    return hash(fingerprint.map((part) => redactWithDefaults(part, DEFAULT_LIMITS.stringLength)).join(':'));
  }
  const [error] = reported.chain.entries;
  const carried = originOf(error)?.group;
  if (carried) return carried;
  const chain = factsOfChain(reported, 0, { membersLeft: MAX_MEMBERS });
  const site = handlingSiteOf(error);
  return hash(chainSignatureOf(chain) + (site === undefined ? '' : siteSignatureOf(chain, site, $route)));
}

/**
 * Returns a report's group: the hash that all reports of the same bug share. If the report has no `group`
 * field, the group is calculated from its `fingerprint` or its errors.
 *
 * @param report - A report, or an object with at least its `error` field.
 * @param root - If this is given, the group is calculated even if the report has one. The value itself is not
 *   used, because a group does not depend on directory names.
 * @returns A hash of 16 hex digits.
 *
 * @example
 * const group = groupOf({ error: report.error.cause });
 */
export function groupOf(report: Pick<Report, 'error' | 'group' | 'fingerprint'>, root?: string): string {
  if (report.group && root === undefined) return report.group;
  return hash(report.fingerprint?.join(':') ?? chainSignatureOf(factsOfNode(report.error)));
}

/**
 * Returns the text to hash for an error and its causes. Repeated causes count once. The errors inside an
 * `AggregateError` also count once each, in any order, so that [A, B, A] and [B, A] are the same bug.
 */
function chainSignatureOf(chain: ErrorFacts[]): string {
  const signatures = chain.map((facts) =>
    facts.members
      ? `${facts.name} [${distinct(facts.members.map(chainSignatureOf)).sort().join('; ')}]`
      : signatureOf(facts),
  );
  return distinct(signatures).join('\n');
}

function distinct(texts: string[]): string[] {
  return texts.filter((text, index) => text !== '' && texts.indexOf(text) === index);
}

function factsOfChain(
  reported: ReportedChain,
  nesting: number,
  budget: { membersLeft: number },
): ErrorFacts[] {
  const chain: ErrorFacts[] = [];
  for (let index = 0; index < reported.length; index++) {
    if (index === CHAIN_HEAD && reported.length > DEFAULT_LIMITS.links) index = reported.length - CHAIN_TAIL;
    const { value, name, code, message, wrapMessage, stack, isStackBorrowed, members } = reported.at(index);
    const count =
      members && nesting < DEFAULT_LIMITS.depth ? Math.min(safeLength(members), DEFAULT_LIMITS.items) : 0;
    const memberChains: ErrorFacts[][] | undefined = members && [];
    for (let at = 0; at < count && budget.membersLeft-- > 0; at++) {
      const member = new ReportedChain(safeGetOrMarker(members as unknown[], at));
      memberChains?.push(factsOfChain(member, nesting + 1, budget));
    }
    chain.push({
      name,
      code,
      message: wrapMessage ?? message,
      isWrapper: wrapMessage !== undefined,
      frames: isStackBorrowed ? '' : (stack?.frames ?? ''),
      sources: originOf(value)?.sources,
      properties: value,
      members: memberChains,
    });
  }
  return chain;
}

function factsOfNode(node: ErrorNode): ErrorFacts[] {
  const { name, code, message, stack = '', sources, wrapper, props, errors, cause } = node;
  const causes = cause ? factsOfNode(cause) : [];
  // Skips placeholders for omitted errors, such as "[+50 errors]". Their number must not change the hash.
  if (name === 'Omitted') return causes;
  const frames = withoutHeader(stack);
  const members = errors?.map(factsOfNode);
  const isWrapper = wrapper === true;
  return [{ name, code, message, isWrapper, frames, sources, properties: props, members }, ...causes];
}
