import type { Chain } from '../errors/chain.js';
import type { Context } from '../errors/context.js';
import { messageOf } from '../errors/describe.js';
import { roleOf } from '../errors/link.js';
import { attempt, peek } from '../errors/probe.js';
import { completeContext } from '../errors/resolve.js';
import { checkOptions } from '../runtime/options.js';
import { reportId } from './id.js';
import {
  DEFAULT_SETTINGS,
  REPORT_RULES,
  type ReportOptions,
  type ReportSettings,
  reportSettings,
  SMALLEST,
} from './options.js';
import type { Report } from './report.js';
import { type Allowance, MAX_BYTES_PER_CHARACTER, Snapshot } from './snapshot.js';
import { addSteering, severityOf } from './steering.js';
import { chainFrom, classNameOf, copyContext, copyError, treeOf } from './tree.js';

/** What the report's own keys, id and time are charged. */
const FRAME_COST = 200;
/** Below this, shorter fields would say nothing, so there have to be fewer of them. */
const SHORT_FIELD = 512;
const SMALLEST_MEMBER = 64;

/**
 * Turns any value into bounded, redacted, plain data. Only bad options make it throw.
 *
 * @example
 * const line = JSON.stringify(toReport(error, { orderId }));
 */
export function toReport(error: unknown, context?: Context, options?: ReportOptions): Report {
  if (options !== undefined) checkOptions('toReport', options, REPORT_RULES);
  const settings = options === undefined ? DEFAULT_SETTINGS : reportSettings('toReport', options);
  return buildReport(error, completeContext(error, context), settings);
}

/**
 * {@link toReport} for a context that is complete. A report that is too large is made again with less
 * room for each field, so that the large fields give way and the small ones stay whole.
 */
export function buildReport(error: unknown, context: Context, { limits, redactor }: ReportSettings): Report {
  const chain = chainFrom(error);
  const secrets = attempt(() => redactor.with(context.$redact), redactor);
  const generous = { ...limits, field: limits.bytes / 2, members: limits.bytes / SMALLEST_MEMBER };
  for (let allowance = generous; ; allowance = tighten(allowance)) {
    const snapshot = new Snapshot(allowance, secrets, copyError);
    const report = assemble(chain, context, snapshot);
    if (allowance.field <= SMALLEST.stringLength || fits(report, snapshot)) return report;
  }
}

function assemble(chain: Chain, context: Context, snapshot: Snapshot): Report {
  snapshot.spent += FRAME_COST;
  // The tree comes first, because an error in it may name more secret keys.
  const error = treeOf(chain, snapshot);
  const report: Report = {
    id: reportId(context.$id),
    time: new Date().toISOString(),
    severity: severityOf(context),
    unhandled: context.$unhandled === true,
    name: snapshot.text(classNameOf(faultIn(chain)), 0),
    message: snapshot.text(messageOf(chain.links[0]), 0),
    context: copyContext(context, snapshot, 0),
    error,
  };
  addSteering(report, context, snapshot);
  return report;
}

/** The outermost link that errhub did not make. */
export function faultIn({ links }: Chain): unknown {
  const index = links.findIndex((link) => roleOf(link) === undefined);
  return index === -1 ? peek(links.at(-1), 'cause') : links[index];
}

function fits(report: Report, snapshot: Snapshot): boolean {
  const { bytes } = snapshot.limits;
  if (snapshot.spent * MAX_BYTES_PER_CHARACTER <= bytes) return true;
  // Chains within members within chains can also nest too deeply for JSON.stringify.
  return !snapshot.isFull(0) && attempt(() => Buffer.byteLength(JSON.stringify(report)) <= bytes, false);
}

/** First shorter fields, then fewer errors, then fewer fields, and at last next to nothing. */
function tighten(allowance: Allowance): Allowance {
  const { field, members, links, items, depth, stringLength } = allowance;
  if (field > SHORT_FIELD)
    return { ...allowance, field: half(Math.min(field, stringLength * 4), SHORT_FIELD) };
  if (members > links * 4) return { ...allowance, members: half(members, 1) };
  if (links > SMALLEST.links) return { ...allowance, links: half(links, SMALLEST.links) };
  if (items > SMALLEST.items)
    return { ...allowance, items: half(items, SMALLEST.items), members: half(members, 1) };
  return {
    ...allowance,
    field: half(field, SMALLEST.stringLength),
    depth: half(depth, SMALLEST.depth),
    members: 1,
  };
}

function half(limit: number, least: number): number {
  return Math.max(least, Math.floor(limit / 2));
}
