import { toBytes } from '../platform/bytes.js';
import type { Report } from '../report/report.js';

/** As bytes, a report is outside V8's heap, has an exact size, and is safe from what a `send` does to it. */
export interface EncodedReport {
  readonly fatal: boolean;
  readonly text: string;
  readonly json: Uint8Array;
}

/** A report, which several backends may have in common. */
export class MadeReport {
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
