// Defines `toReport`, and validates its `limits` and `redact` options. Every backend (a handler that sends
// reports to a service or a log) takes the same options.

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
import { rememberHandlingSite } from './grouping/handling-site.js';
import { identify } from './identity.js';
import type { GroupedReport } from './report.js';

/** Options for {@link toReport}. Every handler that sends or logs reports accepts these options too. */
export interface ReportOptions {
  /** Overrides the size limits of a report, such as the maximum string length or nesting depth. */
  limits?: Partial<Limits> | undefined;
  /**
   * Controls how secrets are redacted. `false` turns redaction off. An array lists additional key names to
   * redact, and is short for `{ keys: [...] }`. Default: `true`, which applies the built-in rules.
   */
  redact?: boolean | readonly (string | RegExp)[] | RedactOptions | undefined;
}

/**
 * Converts an error and its context to a report: plain JSON data, with secrets redacted and the size
 * limited. The report is only returned, and is not sent anywhere.
 *
 * @param error - The error. Any thrown value is accepted.
 * @param context - Additional context. It is merged with the current async context and the context that is
 *   attached to the error.
 * @param options - Size limits and redaction settings.
 * @throws `TypeError` if the options are invalid. No error or context value makes this function throw.
 *
 * @example
 * const line = JSON.stringify(toReport(error, { orderId }));
 */
export function toReport(error: unknown, context?: Context, options?: ReportOptions): GroupedReport {
  if (options !== undefined) checkOptions('toReport', options, REPORT_RULES);
  const settings = options ? reportSettings('toReport', options) : defaultSettings();
  rememberHandlingSite(error, toReport);
  return buildReport(error, resolveContext(error, context), settings) as GroupedReport;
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

// The maximums for `links` and `depth` limit how deeply a report can nest. JSON.stringify is recursive, and
// would overflow the call stack on a very deep report.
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
    identify,
  }),
);

export function defaultSettings(): ReportSettings {
  return settingsFor('', DEFAULT_LIMITS, EMPTY_CONFIG);
}

/**
 * Converts the `limits` and `redact` options to the settings for `buildReport`. The caller must first
 * validate the options with {@link REPORT_RULES}. Equal options return the same cached object, which lets
 * handlers with equal options share one report.
 *
 * @param owner - The name of the function or backend, for error messages about invalid options.
 */
export function reportSettings(owner: string, { limits = {}, redact = true }: ReportOptions): ReportSettings {
  checkOptions(owner, limits, LIMIT_RULES, 'limits.');
  if (isPlainObject(redact)) checkOptions(owner, redact, REDACT_RULES, 'redact.');
  const config =
    redact === false ? undefined : mergeConfig(EMPTY_CONFIG, redact === true ? undefined : redact);
  // Registers the redaction options at setup, not when the first report is built. A handler may send a report
  // that an earlier process saved to disk before it builds one itself, and the options must already apply.
  if (config) rememberConfig(config, owner !== 'toReport');
  const chosen = Object.entries(limits).filter(([, limit]) => limit !== undefined);
  const all = { ...DEFAULT_LIMITS, ...Object.fromEntries(chosen) };
  return settingsFor(JSON.stringify([all, config && configKey(config)]), all, config);
}
