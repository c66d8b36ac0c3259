// Merges and stores the application's redaction settings. They come from the `redact` option of a handler and
// from the `$redact` key in an error's context.

import { type RedactOptions, toList } from '../errors/context.js';
import { typeChecks } from '../internal/engine.js';
import { detachString, memoize } from '../internal/memoize.js';
import { isObject, safeCall, safeGet } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { createClassifier, type KeyClassifier, type Matcher } from './key-names.js';
import { encodingsOf } from './known-secrets.js';

/** The normalized form of {@link RedactOptions}, in which every field is present. */
export interface RedactConfig {
  readonly keys: readonly Matcher[];
  /** The strings and patterns to redact wherever they appear. Every RegExp here has the `g` flag. */
  readonly values: readonly Matcher[];
  readonly allow: readonly Matcher[];
  readonly personal: boolean;
}

export const EMPTY_CONFIG: RedactConfig = { keys: [], values: [], allow: [], personal: false };

export function isMatcher(value: unknown): value is Matcher {
  return typeof value === 'string' || typeChecks.isRegExp(value);
}

/**
 * Returns `config` combined with the settings in `added`, which is the value of a `redact` option or a
 * `$redact` context key. Invalid entries are ignored.
 */
export function mergeConfig(config: RedactConfig, added: unknown): RedactConfig {
  if (added === undefined) return config;
  const parts: unknown[] = safeCall(() => [...toList(added)], []);
  const field = (name: keyof RedactOptions): Matcher[] =>
    parts.flatMap((part) =>
      safeCall(() => toList(isObject(part) ? safeGet(part, name) : []).filter(isMatcher), []),
    );
  const values = field('values').flatMap((value) =>
    value === '' ? [] : safeCall(() => searchable(value), []),
  );
  return {
    keys: union(config.keys, [...parts.filter(isMatcher), ...field('keys')]),
    values: union(config.values, values),
    allow: union(config.allow, field('allow')),
    personal: config.personal || parts.some((part) => safeGet(part, 'personal') === true),
  };
}

function searchable(value: Matcher): Matcher[] {
  if (typeof value === 'string') return encodingsOf(detachString(value));
  return [new RegExp(value, `${value.flags.replace(/[gy]/g, '')}g`)];
}

/**
 * Concatenates two lists of strings and RegExps. If an entry is in both lists, only the one from `more` is
 * kept.
 */
function union(known: readonly Matcher[], more: readonly Matcher[]): readonly Matcher[] {
  if (more.length === 0) return known;
  const added = new Map(more.map((matcher) => [identify(matcher), matcher]));
  return [...known.filter((matcher) => !added.has(identify(matcher))), ...added.values()];
}

function identify(matcher: Matcher): string {
  return typeof matcher === 'string' ? matcher : `\0${safeCall(() => String(matcher), '')}`;
}

/** Returns a cache key for a config. Configs with equal contents have the same key. */
export function configKey({ keys, values, allow, personal }: RedactConfig): string {
  return JSON.stringify([[keys, values, allow].map((matchers) => matchers.map(identify)), personal]);
}

const cachedClassifier = /* @__PURE__ */ memoize(100, (_, { keys, allow }: RedactConfig) =>
  createClassifier(keys, allow),
);

/**
 * Returns the function that decides which key names are secret under this config. Configs with equal `keys`
 * and `allow` lists share one function, so they also share its cached results.
 */
export function classifierFor(config: RedactConfig): KeyClassifier {
  const isDefault = config.keys.length + config.allow.length === 0;
  return cachedClassifier(isDefault ? '' : configKey({ ...config, values: [] }), config);
}

/**
 * Limits how many key names and values to redact are remembered process-wide from calls to `handlerWith` and
 * `toReport`, because an application may call those on every request. The earliest entries are kept, as they
 * come from startup.
 */
const MAX_REMEMBERED = 500;

const backendStore = /* @__PURE__ */ shared('namedAtSetUp', () => ({ choices: EMPTY_CONFIG }));
const otherStore = /* @__PURE__ */ shared('namedChoices', () => ({ choices: EMPTY_CONFIG }));

/**
 * Adds redaction options to the process-wide config, which is used for text such as errhub's own warnings.
 * The options of a backend (a handler that sends or logs reports) are always stored. Other options may be
 * created per request, so they are stored only until {@link MAX_REMEMBERED} entries are reached.
 */
export function rememberConfig({ keys, values, personal }: RedactConfig, isBackend: boolean): void {
  const [store, limit] = isBackend ? [backendStore(), Infinity] : [otherStore(), MAX_REMEMBERED];
  const join = (known: readonly Matcher[], more: readonly Matcher[]): readonly Matcher[] =>
    known.length < limit ? union(known, more) : known;
  store.choices = {
    keys: join(store.choices.keys, keys),
    values: join(store.choices.values, values),
    allow: [],
    personal: store.choices.personal || personal,
  };
}

/**
 * Returns the combined redaction options of all handlers that send or log reports, and of calls to
 * `handlerWith` and `toReport`. They apply to text that does not belong to a single handler: source lines,
 * breadcrumbs, errhub's own warnings, and the file that `watchProcess` writes.
 */
export function globalRedactConfig(): RedactConfig {
  const [backends, others] = [backendStore().choices, otherStore().choices];
  return {
    keys: backends.keys.concat(others.keys),
    values: backends.values.concat(others.values),
    allow: [],
    personal: backends.personal || others.personal,
  };
}
