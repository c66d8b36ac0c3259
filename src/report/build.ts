// Makes a report, in one pass or two. It is handed its redactor, so it loads no rule of redaction.
import { type Limits, SMALL_FIELD, Snapshot } from '../data/snapshot.js';
import type { Context } from '../errors/context.js';
import { messageOf } from '../errors/describe.js';
import { originIn } from '../errors/marks.js';
import type { Redaction, Redactor } from '../redact/redaction.js';
import { copyCode } from './error-node.js';
import { faultNameOf, ShownChain } from './links.js';
import { type Report, reportId } from './report.js';
import { breadcrumbsIn, copyBreadcrumbs, copySteering, severityOf } from './steering.js';
import { examineMessage } from './texts.js';
import { copyContext, copyError, treeOf } from './tree.js';

export interface ReportSettings {
  limits: Limits;
  redactor: Redactor;
  /** Without it, the report has no group. */
  groupOf?: ((shown: ShownChain, context: Context) => string) | undefined;
}

/** The most of the room that the context may take, and the least that is kept for the breadcrumbs. */
const CONTEXT_SHARE = 2 / 3;
const BREADCRUMBS_SHARE = 1 / 8;

/** The report of an error whose context is complete. A second pass is for the copies of a secret that the first has found. */
export function buildReport(
  error: unknown,
  context: Context,
  { limits, redactor, groupOf }: ReportSettings,
): Report {
  const shown = new ShownChain(error);
  const group = groupOf?.(shown, context);
  const pass = (redaction: Redaction): Report =>
    assemble(shown, context, group, new Snapshot(limits, redaction, copyError));
  const first = redactor.begin(context.$redact);
  const report = pass(first);
  const second = first.again();
  return second ? pass(second) : report;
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
  const report: Report = {
    id: reportId(context.$id),
    time,
    severity: severityOf(context),
    unhandled: context.$unhandled === true,
    ...(group && { group }),
    name,
    message,
    context: snapshot.within(snapshot.left * CONTEXT_SHARE, () => copyContext(context, snapshot, 0)),
    error: snapshot.within(snapshot.left * (breadcrumbs.length > 0 ? 1 - BREADCRUMBS_SHARE : 1), () =>
      treeOf(shown, snapshot),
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
