import { anInteger, anObject, checkOptions, type Rule } from '../base/options.js';
import { type Redactor, redactorFor } from './redact/redactor.js';

/** How large a report may be. Every cut is marked with how much went. */
export interface Limits {
  /** Errors in one chain of causes; the outermost and the root always stay. Default: 100. */
  links: number;
  /** Members of an aggregate, items of a list, keys of an object. Default: 100. */
  items: number;
  /** Levels of nesting. Default: 8. */
  depth: number;
  /** Characters of a string. Default: 8,192. */
  stringLength: number;
  /** Bytes of the whole report as JSON. Default: 256 KiB. */
  bytes: number;
}

/** Options of `toReport`, which every backend accepts too. */
export interface ReportOptions {
  limits?: Partial<Limits> | undefined;
  /** `false` turns redaction off. A list names more secret keys. */
  redact?: boolean | readonly (string | RegExp)[] | undefined;
}

/** {@link ReportOptions}, checked and with the defaults filled in. */
export interface ReportSettings {
  limits: Limits;
  redactor: Redactor;
}

export const SMALLEST: Limits = { links: 3, items: 1, depth: 1, stringLength: 32, bytes: 4096 };

export const DEFAULT_SETTINGS: ReportSettings = {
  limits: { links: 100, items: 100, depth: 8, stringLength: 8192, bytes: 256 * 1024 },
  redactor: redactorFor(true),
};

export const REPORT_RULES: Record<keyof ReportOptions, Rule> = {
  limits: anObject,
  redact: {
    expected: 'false or a list of key names (strings or RegExps)',
    accepts: (value) =>
      typeof value === 'boolean' ||
      (Array.isArray(value) && value.every((key) => typeof key === 'string' || key instanceof RegExp)),
  },
};

// The upper bounds keep a report shallow enough for JSON.stringify, which recurses.
const LIMIT_RULES: Record<keyof Limits, Rule> = {
  links: anInteger(SMALLEST.links, 1000),
  items: anInteger(SMALLEST.items),
  depth: anInteger(SMALLEST.depth, 100),
  stringLength: anInteger(SMALLEST.stringLength),
  bytes: anInteger(SMALLEST.bytes),
};

/** The settings for options that have passed {@link REPORT_RULES}. */
export function reportSettings(owner: string, { limits = {}, redact = true }: ReportOptions): ReportSettings {
  checkOptions(owner, limits, LIMIT_RULES, 'limits.');
  const chosen = Object.entries(limits).filter(([, limit]) => limit !== undefined);
  return {
    limits: { ...DEFAULT_SETTINGS.limits, ...Object.fromEntries(chosen) },
    redactor: redactorFor(redact),
  };
}
