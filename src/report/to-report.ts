// Reports with all the rules of redaction, and the options that every backend takes for them.

import { resolveContext } from '../context/occurrence.js';
import { DEFAULT_LIMITS, type Limits, MIN_LIMITS } from '../data/snapshot.js';
import type { Context, RedactOptions } from '../errors/context.js';
import { memoize } from '../internal/memoize.js';
import { aBoolean, anInteger, anObject, checkOptions, type Rule } from '../internal/options.js';
import { isPlainObject } from '../internal/safe-access.js';
import {
  configKey,
  EMPTY_CONFIG,
  isMatcher,
  mergeConfig,
  type RedactConfig,
  rememberConfig,
} from '../redact/config.js';
import { NO_REDACTION } from '../redact/redaction.js';
import { createRedactor } from '../redact/redactor.js';
import { buildReport, type ReportSettings } from './build.js';
import { groupOfChain } from './group.js';
import type { Report } from './report.js';

/** Options of `toReport`, which every backend accepts too. */
export interface ReportOptions {
  limits?: Partial<Limits> | undefined;
  /** `false` turns redaction off. A list is short for `{ keys }`. */
  redact?: boolean | readonly (string | RegExp)[] | RedactOptions | undefined;
}

/**
 * Turns any value into bounded, redacted, plain data. Only bad options make it throw.
 *
 * @example
 * const line = JSON.stringify(toReport(error, { orderId }));
 */
export function toReport(error: unknown, context?: Context, options?: ReportOptions): Report {
  if (options !== undefined) checkOptions('toReport', options, REPORT_RULES);
  return buildReport(
    error,
    resolveContext(error, context),
    options ? reportSettings('toReport', options) : defaultSettings(),
  );
}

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
  links: anInteger(MIN_LIMITS.links, 1000),
  items: anInteger(MIN_LIMITS.items),
  depth: anInteger(MIN_LIMITS.depth, 100),
  stringLength: anInteger(MIN_LIMITS.stringLength),
  bytes: anInteger(MIN_LIMITS.bytes),
};

const settingsFor = /* @__PURE__ */ memoize(
  100,
  (_, limits: Limits, config: RedactConfig | undefined): ReportSettings => ({
    limits,
    redactor: config ? createRedactor(config) : () => NO_REDACTION,
    groupOf: groupOfChain,
  }),
);

export function defaultSettings(): ReportSettings {
  return settingsFor('', DEFAULT_LIMITS, EMPTY_CONFIG);
}

/** The settings for options that have passed {@link REPORT_RULES}. Equal options give the same object. */
export function reportSettings(owner: string, { limits = {}, redact = true }: ReportOptions): ReportSettings {
  checkOptions(owner, limits, LIMIT_RULES, 'limits.');
  if (isPlainObject(redact)) checkOptions(owner, redact, REDACT_RULES, 'redact.');
  const config =
    redact === false ? undefined : mergeConfig(EMPTY_CONFIG, redact === true ? undefined : redact);
  // A report from the spool may be sent before this backend has made any.
  if (config) rememberConfig(config, owner !== 'toReport');
  const chosen = Object.entries(limits).filter(([, limit]) => limit !== undefined);
  const all = { ...DEFAULT_LIMITS, ...Object.fromEntries(chosen) };
  return settingsFor(JSON.stringify([all, config && configKey(config)]), all, config);
}
