// The step that every backend starts with: from an occurrence to the report that it may use.
import { aFunction, type Rule } from '../base/options.js';
import type { Occurrence } from '../errors/occurrence.js';
import { synchronous } from '../output/failure.js';
import { buildReport } from '../report/build.js';
import { groupOf } from '../report/group.js';
import { isReport, type Report } from '../report/report.js';
import { REPORT_RULES, type ReportOptions, reportSettings } from '../report/to-report.js';
import { MadeReport } from './made-report.js';

/** The options of every backend, local or remote. */
export interface BackendOptions extends ReportOptions {
  /**
   * Gets each report after redaction, and gives the one to use, or `null` to discard it.
   * If it fails, the report is withheld, since this may be what removes private data.
   */
  beforeSend?: ((report: Report) => Report | null) | undefined;
}

export const BACKEND_RULES: Record<keyof BackendOptions, Rule> = { ...REPORT_RULES, beforeSend: aFunction };

/** Why `beforeSend` has left no report. */
export interface Withheld {
  outcome: 'discarded' | 'failed';
  failure?: unknown;
}

/** For options that have passed {@link BACKEND_RULES}. */
export function reportMaker(
  owner: string,
  options: BackendOptions,
): (occurrence: Occurrence) => MadeReport | Withheld {
  const { beforeSend } = options;
  const settings = reportSettings(owner, options);
  return ({ error, context, reports }) => {
    const made =
      (reports?.get(settings) as MadeReport | undefined) ??
      new MadeReport(buildReport(error, context, settings), reports !== undefined);
    reports?.set(settings, made);
    return beforeSend ? edit(made.take(), beforeSend) : made;
  };
}

function edit(report: Report, beforeSend: (report: Report) => unknown): MadeReport | Withheld {
  try {
    const before = groupOf({ ...report, group: '' });
    const result = synchronous(beforeSend(report));
    if (result === null) return { outcome: 'discarded' };
    // The copy is plain data again, whatever was put in.
    const edited: unknown = JSON.parse(JSON.stringify(result) ?? 'null');
    if (!isReport(edited)) throw new TypeError('it must return a report or null');
    // The hook may have set a fingerprint, or made the errors of several faults alike.
    const after = groupOf({ ...edited, group: '' });
    return new MadeReport(after === before ? edited : { ...edited, group: after });
  } catch (failure) {
    return { outcome: 'failed', failure };
  }
}
