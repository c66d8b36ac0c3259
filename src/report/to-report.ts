import { checkOptions } from '../base/options.js';
import type { Chain } from '../errors/chain.js';
import type { Context } from '../errors/context.js';
import { messageOf } from '../errors/describe.js';
import { roleOf } from '../errors/link.js';
import { resolveContext } from '../errors/occurrence.js';
import { attempt, peek } from '../errors/probe.js';
import { byteLength } from '../platform/bytes.js';
import { mostGenerous, tighten } from './allowance.js';
import { breadcrumbsIn, copyBreadcrumbs } from './breadcrumbs.js';
import { reportId } from './id.js';
import { chainFrom, classNameOf } from './links.js';
import { cleanMessage } from './message.js';
import {
  DEFAULT_SETTINGS,
  REPORT_RULES,
  type ReportOptions,
  type ReportSettings,
  reportSettings,
  SMALLEST,
} from './options.js';
import type { Redactor } from './redact/redactor.js';
import { keepFromSource } from './redact/source-secrets.js';
import type { Report } from './report.js';
import { MAX_BYTES_PER_CHARACTER, Snapshot } from './snapshot.js';
import { addSteering, severityOf } from './steering.js';
import { copyContext, copyError, treeOf } from './tree.js';

/** What the report's own keys, id and time are charged. */
const FRAME_COST = 200;

/**
 * Turns any value into bounded, redacted, plain data. Only bad options make it throw.
 *
 * @example
 * const line = JSON.stringify(toReport(error, { orderId }));
 */
export function toReport(error: unknown, context?: Context, options?: ReportOptions): Report {
  if (options !== undefined) checkOptions('toReport', options, REPORT_RULES);
  const settings = options === undefined ? DEFAULT_SETTINGS : reportSettings('toReport', options);
  return buildReport(error, resolveContext(error, context), settings);
}

/**
 * {@link toReport} for a context that is complete. A report that is too large is made again with less
 * room for each field, so that the large fields give way and the small ones stay whole.
 */
export function buildReport(error: unknown, context: Context, { limits, redactor }: ReportSettings): Report {
  const chain = chainFrom(error);
  let secrets = redactor.with(context.$redact).refresh();
  let isFirst = true;
  for (let allowance = mostGenerous(limits, context); ; allowance = tighten(allowance)) {
    let snapshot = new Snapshot(allowance, secrets, copyError);
    let report = assemble(chain, context, snapshot);
    if (isFirst) keepFromSource(snapshot.redactor.rules, snapshot.hidden.secrets);
    isFirst = false;

    // What was hidden in one place, or named secret by an error further in, holds for all that was copied before.
    const repeated = snapshot.hidden.shownIn(report, snapshot.texts);
    const stricter = repeated.length > 0 ? snapshot.redactor.with({ values: repeated }) : snapshot.redactor;
    const isStale = stricter !== secrets;
    if (isStale) secrets = stricter.refresh();

    const isLast = allowance.field <= SMALLEST.stringLength;
    if (snapshot.isFull(0) && !isLast) continue;
    if (isStale) {
      snapshot = new Snapshot(allowance, secrets, copyError);
      report = assemble(chain, context, snapshot);
    }
    if (isLast || fits(report, snapshot)) return report;
  }
}

/** For other texts about an error: a redactor that hides all that the error's report would. */
export function redactorFor(error: unknown, context: Context): Redactor {
  const { limits, redactor } = DEFAULT_SETTINGS;
  const snapshot = new Snapshot(
    mostGenerous(limits, context),
    redactor.with(context.$redact).refresh(),
    copyError,
  );
  assemble(chainFrom(error), context, snapshot);
  return snapshot.redactor.with({ values: snapshot.hidden.all() });
}

function assemble(chain: Chain, context: Context, snapshot: Snapshot): Report {
  const [error] = chain.links;
  snapshot.spent += FRAME_COST;
  const report: Report = {
    id: reportId(context.$id),
    time: timestamp(),
    severity: severityOf(context),
    unhandled: context.$unhandled === true,
    name: snapshot.text(faultNameOf(chain), 0),
    message: snapshot.charge(cleanMessage(messageOf(error), error, snapshot, snapshot.room(0))),
    context: copyContext(context, snapshot, 0),
    error: treeOf(chain, snapshot),
  };
  addSteering(report, context, snapshot);
  const breadcrumbs = breadcrumbsIn(context);
  if (breadcrumbs.length > 0) report.breadcrumbs = copyBreadcrumbs(breadcrumbs, report.time, snapshot);
  return report;
}

const clock = { ms: Number.NaN, text: '' };

/** Formatting a date costs as much as a tenth of a report, and a burst has many in one millisecond. */
function timestamp(): string {
  const ms = Date.now();
  if (ms !== clock.ms) Object.assign(clock, { ms, text: new Date(ms).toISOString() });
  return clock.text;
}

/** The class of the outermost link that errhub did not make. */
export function faultNameOf({ links }: Chain): string {
  const index = links.findIndex((link) => roleOf(link) === undefined);
  return classNameOf(index === -1 ? peek(links.at(-1), 'cause') : links[index]);
}

function fits(report: Report, snapshot: Snapshot): boolean {
  const { bytes } = snapshot.limits;
  if (snapshot.spent * MAX_BYTES_PER_CHARACTER <= bytes) return true;
  // Chains within members within chains can also nest too deeply for JSON.stringify.
  return !snapshot.isFull(0) && attempt(() => byteLength(JSON.stringify(report)) <= bytes, false);
}
