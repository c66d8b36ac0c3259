// Builds the report for an error and its context, and applies `beforeSend`. This is the first step in every
// backend (a handler that sends reports to a service or writes them to a log).

import type { Occurrence } from '../context/occurrence.js';
import { assertSynchronous } from '../diagnostics/callback-failure.js';
import { toBytes } from '../internal/engine.js';
import { aFunction, type Rule } from '../internal/options.js';
import { buildReport } from '../report/build.js';
import { groupOf } from '../report/grouping/group.js';
import { GROUP_VERSION, type GroupedReport, isReport, type Report } from '../report/report.js';
import { serializeReport } from '../report/serialize.js';
import { REPORT_RULES, type ReportOptions, reportSettings } from '../report/to-report.js';

/**
 * The options of every backend (a handler that writes reports to a log or sends them to a remote service).
 */
export interface BackendOptions extends ReportOptions {
  /**
   * Edits or discards a report before it is written or sent. Return the report to use, or `null` to discard
   * it. The function must be synchronous. It runs after redaction, so data that it adds is not redacted.
   *
   * If the function throws or returns anything else, the report is not sent and counts as failed, because the
   * function may be responsible for removing private data.
   */
  beforeSend?: ((report: GroupedReport) => Report | null) | undefined;
}

export const BACKEND_RULES: Record<keyof BackendOptions, Rule> = { ...REPORT_RULES, beforeSend: aFunction };

/** The result when there is no report to send, because `beforeSend` discarded the report or failed. */
export interface SkippedReport {
  outcome: 'discarded' | 'failed';
  failure?: unknown;
}

/**
 * Returns a function that builds the report for one `handle` call and applies `beforeSend`. When several
 * handlers receive the same error and have equal `limits` and `redact` options, they share the report, so it
 * is built only once. The caller must first validate the options with {@link BACKEND_RULES}.
 */
export function reportMaker(
  owner: string,
  options: BackendOptions,
): (occurrence: Occurrence) => BuiltReport | SkippedReport {
  const { beforeSend } = options;
  const settings = reportSettings(owner, options);
  return ({ error, context, reports }) => {
    const built =
      (reports?.get(settings) as BuiltReport | undefined) ??
      new BuiltReport(buildReport(error, context, settings) as GroupedReport, reports !== undefined);
    reports?.set(settings, built);
    return beforeSend ? edit(built.take(), beforeSend) : built;
  };
}

function edit(
  report: GroupedReport,
  beforeSend: (report: GroupedReport) => unknown,
): BuiltReport | SkippedReport {
  try {
    const { group } = report;
    const before = groupOf({ ...report, group: '' });
    const result = assertSynchronous(beforeSend(report));
    if (result === null) return { outcome: 'discarded' };
    // `beforeSend` may have added any kind of value. A JSON round trip turns the report back into plain data.
    const edited: unknown = JSON.parse(JSON.stringify(result) ?? 'null');
    if (!isReport(edited)) throw new TypeError('beforeSend must return a report or null');
    // `beforeSend` may have changed the fingerprint or the error in a way that affects grouping. If so, the
    // report gets a new `group` (the hash shared by all reports of the same bug).
    const after = groupOf({ ...edited, group: '' });
    if (after === before) return new BuiltReport({ ...edited, group: edited.group || group });
    return new BuiltReport({ ...edited, group: after, groupVersion: GROUP_VERSION });
  } catch (failure) {
    return { outcome: 'failed', failure };
  }
}

/**
 * A report serialized as JSON, both as a string (`text`) and as UTF-8 bytes (`json`). The queue of unsent
 * reports stores the bytes, because they are outside the V8 heap, their exact size is known, and `send`
 * cannot modify them.
 */
export interface EncodedReport extends Pick<Report, 'severity' | 'page'> {
  readonly text: string;
  readonly json: Uint8Array;
}

/** Holds a report that several handlers may share, and caches its JSON form. */
class BuiltReport {
  readonly #report: GroupedReport;
  readonly #isShared: boolean;
  #encoded: EncodedReport | undefined;

  constructor(report: GroupedReport, isShared = false) {
    this.#report = report;
    this.#isShared = isShared;
  }

  /** Returns a report that the caller may modify. If other handlers share the report, this is a deep copy. */
  take(): GroupedReport {
    return this.#isShared ? copy(this.#report) : this.#report;
  }

  encode(): EncodedReport {
    if (!this.#encoded) {
      const text = serializeReport(this.#report);
      this.#encoded = { severity: this.#report.severity, page: this.#report.page, text, json: toBytes(text) };
    }
    return this.#encoded;
  }
}

/** Makes a deep copy of plain JSON data. This is several times faster than `structuredClone`. */
function copy<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copy) as T;
  const copied = { ...value };
  for (const key in copied) if (typeof copied[key] === 'object') copied[key] = copy(copied[key]);
  return copied;
}
