import { aBoolean, anInteger, anObject, checkOptions, type Rule } from '../base/options.js';
import type { RedactOptions } from '../errors/context.js';
import { isPlainObject } from '../errors/probe.js';
import { OFF, type Redactor, STANDARD } from './redact/redactor.js';
import { identifyRules, isMatcher } from './redact/rules.js';
import { keepFromSource } from './redact/source-secrets.js';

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
  /** `false` turns redaction off. A list is short for `{ keys }`. */
  redact?: boolean | readonly (string | RegExp)[] | RedactOptions | undefined;
}

/** {@link ReportOptions}, checked and with the defaults filled in. */
export interface ReportSettings {
  limits: Limits;
  redactor: Redactor;
}

export const SMALLEST: Limits = { links: 3, items: 1, depth: 1, stringLength: 32, bytes: 4096 };

export const DEFAULT_SETTINGS: ReportSettings = {
  limits: { links: 100, items: 100, depth: 8, stringLength: 8192, bytes: 256 * 1024 },
  redactor: STANDARD,
};

const aListOfNames: Rule = {
  expected: 'a list of key names (strings or RegExps)',
  accepts: (value) => Array.isArray(value) && value.every(isMatcher),
};

export const REPORT_RULES: Record<keyof ReportOptions, Rule> = {
  limits: anObject,
  redact: {
    expected: `false, ${aListOfNames.expected} or { keys, values, allow, personal }`,
    accepts: (value) => typeof value === 'boolean' || aListOfNames.accepts(value) || isPlainObject(value),
  },
};

const REDACT_RULES: Record<keyof RedactOptions, Rule> = {
  keys: aListOfNames,
  values: {
    expected: 'a list of non-empty strings or RegExps',
    accepts: (value) => Array.isArray(value) && value.every((item) => item !== '' && isMatcher(item)),
  },
  allow: aListOfNames,
  personal: aBoolean,
};

// The upper bounds keep a report shallow enough for JSON.stringify, which recurses.
const LIMIT_RULES: Record<keyof Limits, Rule> = {
  links: anInteger(SMALLEST.links, 1000),
  items: anInteger(SMALLEST.items),
  depth: anInteger(SMALLEST.depth, 100),
  stringLength: anInteger(SMALLEST.stringLength),
  bytes: anInteger(SMALLEST.bytes),
};

const MAX_KNOWN_SETTINGS = 100;
const knownSettings = new Map<string, ReportSettings>();

/** The settings for options that have passed {@link REPORT_RULES}. Equal options give the same object. */
export function reportSettings(owner: string, { limits = {}, redact = true }: ReportOptions): ReportSettings {
  checkOptions(owner, limits, LIMIT_RULES, 'limits.');
  if (isPlainObject(redact)) checkOptions(owner, redact, REDACT_RULES, 'redact.');
  const redactor = redact === false ? OFF : STANDARD.with(redact === true ? undefined : redact);
  // A report from the spool may be sent before this backend has made any.
  keepFromSource(redactor.rules);
  const chosen = Object.entries(limits).filter(([, limit]) => limit !== undefined);
  if (chosen.length === 0 && redactor === STANDARD) return DEFAULT_SETTINGS;

  const settings = { limits: { ...DEFAULT_SETTINGS.limits, ...Object.fromEntries(chosen) }, redactor };
  const key = JSON.stringify([settings.limits, redactor.enabled, identifyRules(redactor.rules)]);
  if (knownSettings.size >= MAX_KNOWN_SETTINGS) knownSettings.clear();
  if (!knownSettings.has(key)) knownSettings.set(key, settings);
  return knownSettings.get(key) as ReportSettings;
}
