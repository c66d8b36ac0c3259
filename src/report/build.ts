// Makes a report, in one pass or two. It is handed its redactor, so it loads no rule of redaction.

import { type Limits, SMALL_FIELD, Snapshot } from '../data/snapshot.js';
import { membersOf } from '../errors/chain.js';
import type { Context } from '../errors/context.js';
import { messageOf } from '../errors/describe.js';
import { originIn } from '../errors/metadata.js';
import { inPasses, type Redactor } from '../redact/redaction.js';
import { copyCode } from './error-node.js';
import { examineMessage } from './message-and-stack.js';
import { type Report, reportId } from './report.js';
import { faultNameOf, ShownChain } from './reported-chain.js';
import { breadcrumbsIn, copyBreadcrumbs, copySteering, severityOf } from './reserved-keys.js';
import { copyChain, copyContext, copyError } from './tree.js';

export interface ReportSettings {
  limits: Limits;
  redactor: Redactor;
  /** Without it, the report has no group. */
  groupOf?: ((shown: ShownChain, context: Context) => string) | undefined;
}

/** The context leaves each error this many bytes, but all of them together no more than a third of the room. */
const BYTES_PER_ERROR = 4000;
/** The part of the room that the errors leave to the breadcrumbs. */
const BREADCRUMBS_SHARE = 1 / 8;

/** The report of an error whose context is complete. */
export function buildReport(error: unknown, context: Context, settings: ReportSettings): Report {
  const { limits, redactor, groupOf } = settings;
  const shown = new ShownChain(error);
  const group = groupOf?.(shown, context);
  return inPasses(redactor(context.$redact), (redaction) =>
    assemble(shown, context, group, new Snapshot(limits, redaction, copyError)),
  );
}

function assemble(
  shown: ShownChain,
  context: Context,
  group: string | undefined,
  snapshot: Snapshot,
): Report {
  const { chain } = shown;
  const [error] = chain.links;
  const origin = originIn(chain.links);
  const time = origin?.time ?? timestamp();
  const name = copyCode(faultNameOf(chain), snapshot);
  const message = snapshot.part(3, SMALL_FIELD, () => {
    const { text, spans, limit } = examineMessage(messageOf(error), error, snapshot);
    return snapshot.cut(text, spans, limit);
  });
  const steered = snapshot.part(2, SMALL_FIELD, () => copySteering(context, snapshot));
  const page = origin?.page && {
    ...(origin.page.release && { release: copyCode(origin.page.release, snapshot) }),
  };
  const breadcrumbs = breadcrumbsIn(context);
  const hasMembers = chain.links.some(membersOf);
  const forErrors = Math.min(snapshot.left / 3, hasMembers ? Infinity : shown.length * BYTES_PER_ERROR);
  const report: Report = {
    id: reportId(context.$id),
    time,
    severity: severityOf(context),
    unhandled: context.$unhandled === true,
    ...(group && { group }),
    name,
    message,
    context: snapshot.within(snapshot.left - forErrors, () => copyContext(context, snapshot, 0)),
    error: snapshot.within(snapshot.left * (breadcrumbs.length > 0 ? 1 - BREADCRUMBS_SHARE : 1), () =>
      copyChain(shown, snapshot),
    ),
    ...steered,
    ...(page && { page }),
  };
  if (breadcrumbs.length > 0) report.breadcrumbs = copyBreadcrumbs(breadcrumbs, time, snapshot);
  return report;
}

const clock = { ms: Number.NaN, text: '' };

/** Formatting a date costs as much as a tenth of a report, and a burst has many in one millisecond. */
function timestamp(): string {
  const ms = Date.now();
  if (ms !== clock.ms) Object.assign(clock, { ms, text: new Date(ms).toISOString() });
  return clock.text;
}
