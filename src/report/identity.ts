// Works out which bug an error is, where it is in the code, and in which release of the application it
// happened.
import type { Context } from '../errors/context.js';
import { originIn, originOf } from '../errors/metadata.js';
import { isError } from '../internal/safe-access.js';
import type { Identity } from './build.js';
import { groupOfChain } from './grouping/group.js';
import { stackEntryOf } from './grouping/signature.js';
import { releaseFromEnvironment } from './release.js';
import { type FailingLine, GROUP_VERSION } from './report.js';
import type { ReportedChain } from './reported-chain.js';
import { releaseOf } from './reserved-keys.js';
import { forgetChangedSources } from './source-lines.js';

/** At most this many errors of a cause chain are searched for a frame of the application. */
const MAX_SEARCHED = 20;

export function identify(reported: ReportedChain, context: Context): Identity {
  forgetChangedSources();
  // If `fromReport` rebuilt this error from a worker's or a browser's report, `origin` has that report's
  // data.
  const origin = originIn(reported.chain.entries);
  const group = groupOfChain(reported, context);
  return {
    group,
    groupVersion: group === origin?.group ? origin.groupVersion : GROUP_VERSION,
    release: origin?.page ? origin.page.release : (releaseOf(context) ?? releaseFromEnvironment()),
    source: origin?.source ?? failingLineOf(reported),
  };
}

/** Returns the application's top frame in the innermost error that has one, with its line of source code. */
function failingLineOf(reported: ReportedChain): FailingLine | undefined {
  for (let index = reported.length - 1; index >= Math.max(0, reported.length - MAX_SEARCHED); index--) {
    const { value, stack, isStackBorrowed } = reported.at(index);
    // A plain object with a stack trace was parsed from another program's output, so its paths are not ours.
    if (!stack || isStackBorrowed || !isError(value)) continue;
    const { origin } = stackEntryOf(stack.frames, originOf(value)?.sources);
    if (origin.hasOwnFrame) return origin.failingLine;
  }
  return undefined;
}
