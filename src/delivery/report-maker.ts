// The step that every backend starts with: from an occurrence to the report that it may use.

import type { Occurrence } from '../context/occurrence.js';
import { assertSynchronous } from '../diagnostics/callback-failure.js';
import { toBytes } from '../internal/engine.js';
import { aFunction, type Rule } from '../internal/options.js';
import { buildReport } from '../report/build.js';
import { groupOf } from '../report/group.js';
import { isReport, type Report } from '../report/report.js';
import { REPORT_RULES, type ReportOptions, reportSettings } from '../report/to-report.js';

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
): (occurrence: Occurrence) => BuiltReport | Withheld {
  const { beforeSend } = options;
  const settings = reportSettings(owner, options);
  return ({ error, context, reports }) => {
    const built =
      (reports?.get(settings) as BuiltReport | undefined) ??
      new BuiltReport(buildReport(error, context, settings), reports !== undefined);
    reports?.set(settings, built);
    return beforeSend ? edit(built.take(), beforeSend) : built;
  };
}

function edit(report: Report, beforeSend: (report: Report) => unknown): BuiltReport | Withheld {
  try {
    const before = groupOf({ ...report, group: '' });
    const result = assertSynchronous(beforeSend(report));
    if (result === null) return { outcome: 'discarded' };
    // The copy is plain data again, whatever was put in.
    const edited: unknown = JSON.parse(JSON.stringify(result) ?? 'null');
    if (!isReport(edited)) throw new TypeError('it must return a report or null');
    // The hook may have set a fingerprint, or made the errors of several faults alike.
    const after = groupOf({ ...edited, group: '' });
    return new BuiltReport(after === before ? edited : { ...edited, group: after });
  } catch (failure) {
    return { outcome: 'failed', failure };
  }
}

/** As bytes, a report is outside V8's heap, has an exact size, and is safe from what a `send` does to it. */
export interface EncodedReport {
  readonly fatal: boolean;
  readonly text: string;
  readonly json: Uint8Array;
}

/** A report, which several backends may have in common. */
class BuiltReport {
  readonly #report: Report;
  readonly #isShared: boolean;
  #encoded: EncodedReport | undefined;

  constructor(report: Report, isShared = false) {
    this.#report = report;
    this.#isShared = isShared;
  }

  /** The report, for a backend to do with as it likes. */
  take(): Report {
    return this.#isShared ? copy(this.#report) : this.#report;
  }

  encode(): EncodedReport {
    if (!this.#encoded) {
      const text = JSON.stringify(this.#report);
      this.#encoded = { fatal: this.#report.severity === 'fatal', text, json: toBytes(text) };
    }
    return this.#encoded;
  }
}

/** Several times quicker than `structuredClone`, and enough for plain data. */
function copy<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copy) as T;
  const copied = { ...value };
  for (const key in copied) if (typeof copied[key] === 'object') copied[key] = copy(copied[key]);
  return copied;
}
