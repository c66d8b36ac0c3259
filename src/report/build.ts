// Builds a report from an error and its context. The caller passes in the redactor, so that browser bundles
// can use this file without including all the redaction rules.

import { type Limits, SMALL_FIELD_BYTES, Snapshot } from '../data/snapshot.js';
import { membersOf } from '../errors/chain.js';
import type { Context } from '../errors/context.js';
import { messageOf } from '../errors/describe.js';
import { originIn } from '../errors/metadata.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { type Redactor, withRedaction } from '../redact/redaction.js';
import { copyIdentifier } from './error-node.js';
import { scanMessage } from './message-and-stack.js';
import { type FailingLine, type Report, reportId } from './report.js';
import { ReportedChain, reportNameOf } from './reported-chain.js';
import {
  breadcrumbListOf,
  copyBreadcrumbs,
  copyReservedKeys,
  releaseOf,
  severityOf,
} from './reserved-keys.js';
import { copyChain, copyContext, copyError } from './tree.js';

export interface ReportSettings {
  limits: Limits;
  redactor: Redactor;
  /**
   * Calculates the report's grouping hash, release and failing source line. It is absent in a browser,
   * because it needs source files and environment variables. The server adds those fields later.
   */
  identify?: ((reported: ReportedChain, context: Context) => Identity) | undefined;
}

/**
 * Tells which bug a report is about, and in which version of the application. The values are not redacted
 * yet.
 */
export type Identity = Pick<Report, 'group' | 'groupVersion' | 'release' | 'source'>;

/**
 * The bytes reserved for each error in the cause chain, so that a large context cannot fill the whole report.
 * In total, at most a third of the space left under the report's size limit is reserved.
 */
const BYTES_PER_ERROR = 4000;
/**
 * A report has a size limit. The errors must leave this fraction of the unused bytes free for breadcrumbs.
 */
const BREADCRUMBS_SHARE = 1 / 8;
const MAX_LINE_LENGTH = 200;

/**
 * Builds the report for an error. `context` must already be merged from all its sources. If redaction finds a
 * secret that also appears elsewhere in the report, the report is built a second time to redact every copy.
 */
export function buildReport(error: unknown, context: Context, settings: ReportSettings): Report {
  const { limits, redactor, identify } = settings;
  const reported = new ReportedChain(error);
  const identity = identify?.(reported, context) ?? { release: releaseOf(context) };
  return withRedaction(redactor(context.$redact), (redaction) =>
    assemble(reported, context, identity, new Snapshot(limits, redaction, copyError)),
  );
}

function assemble(
  reported: ReportedChain,
  context: Context,
  { group, groupVersion, release, source }: Identity,
  snapshot: Snapshot,
): Report {
  const { chain } = reported;
  const [error] = chain.entries;
  const origin = isBrowserBuild ? undefined : originIn(chain.entries);
  const time = origin?.time ?? timestamp();
  const name = copyIdentifier(reportNameOf(chain), snapshot);
  const message = snapshot.withShare(3, SMALL_FIELD_BYTES, () => {
    const { text, spans, limit } = scanMessage(messageOf(error), error, snapshot);
    return snapshot.truncate(text, spans, limit);
  });
  const reserved = snapshot.withShare(2, SMALL_FIELD_BYTES, () => copyReservedKeys(context, snapshot));
  const page = origin?.page && {
    ...(origin.page.release && { release: copyIdentifier(origin.page.release, snapshot) }),
  };
  const failingLine = !isBrowserBuild && source && copyFailingLine(source, snapshot);
  const breadcrumbs = breadcrumbListOf(context);
  const hasMembers = chain.entries.some(membersOf);
  const wantedForErrors = hasMembers ? Infinity : reported.length * BYTES_PER_ERROR;
  const forErrors = Math.min(snapshot.bytesLeft / 3, wantedForErrors);
  const report: Report = {
    id: reportId(context.$id),
    time,
    severity: severityOf(context),
    unhandled: context.$unhandled === true,
    ...(group && { group }),
    ...(groupVersion && { groupVersion }),
    ...(release && { release: copyIdentifier(release, snapshot) }),
    name,
    message,
    context: snapshot.withBudget(snapshot.bytesLeft - forErrors, () => copyContext(context, snapshot, 0)),
    error: snapshot.withBudget(
      snapshot.bytesLeft * (breadcrumbs.length > 0 ? 1 - BREADCRUMBS_SHARE : 1),
      () => copyChain(reported, snapshot),
    ),
    ...reserved,
    ...(page && { page }),
  };
  if (failingLine) report.source = failingLine;
  if (breadcrumbs.length > 0) report.breadcrumbs = copyBreadcrumbs(breadcrumbs, time, snapshot);
  return report;
}

function copyFailingLine({ file, line, text }: FailingLine, snapshot: Snapshot): FailingLine {
  return snapshot.withShare(3, SMALL_FIELD_BYTES, () => {
    snapshot.countBytes('"source":{"file":,"line":1000000,"text":}');
    return {
      file: copyIdentifier(file, snapshot),
      line,
      text: snapshot.text(text, 'text', undefined, Math.min(MAX_LINE_LENGTH, snapshot.maxStringLength)),
    };
  });
}

const clock = { ms: Number.NaN, text: '' };

/**
 * Returns the current time in ISO 8601 format. The string is reused within the same millisecond, because
 * formatting a date takes about a tenth of the time needed to build a report, which matters in a burst of
 * errors.
 */
function timestamp(): string {
  if (isBrowserBuild) return new Date().toISOString();
  const ms = Date.now();
  if (ms !== clock.ms) Object.assign(clock, { ms, text: new Date(ms).toISOString() });
  return clock.text;
}
