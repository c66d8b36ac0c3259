// What a program adds to redaction, with the option `redact` and the key `$redact`.

import { type RedactOptions, toList } from '../errors/context.js';
import { typeChecks } from '../internal/engine.js';
import { detachString, memoize } from '../internal/memoize.js';
import { isObject, safeCall, safeGet } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { createClassifier, type KeyClassifier, type Matcher } from './key-names.js';
import { encodingsOf } from './known-secrets.js';

/** {@link RedactOptions}, with every field present. */
export interface RedactConfig {
  readonly keys: readonly Matcher[];
  /** The patterns are global. */
  readonly values: readonly Matcher[];
  readonly allow: readonly Matcher[];
  readonly personal: boolean;
}

export const EMPTY_CONFIG: RedactConfig = { keys: [], values: [], allow: [], personal: false };

export function isMatcher(value: unknown): value is Matcher {
  return typeof value === 'string' || typeChecks.isRegExp(value);
}

/** The choices of all the parts of a `$redact` value, on top of `choices`. What makes no sense is skipped. */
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

/** Of two that are equal, the later one stays. */
function union(known: readonly Matcher[], more: readonly Matcher[]): readonly Matcher[] {
  if (more.length === 0) return known;
  const added = new Map(more.map((matcher) => [identify(matcher), matcher]));
  return [...known.filter((matcher) => !added.has(identify(matcher))), ...added.values()];
}

function identify(matcher: Matcher): string {
  return typeof matcher === 'string' ? matcher : `\0${safeCall(() => String(matcher), '')}`;
}

/** The same text for equal choices. */
export function configKey({ keys, values, allow, personal }: RedactConfig): string {
  return JSON.stringify([[keys, values, allow].map((matchers) => matchers.map(identify)), personal]);
}

const cachedClassifier = /* @__PURE__ */ memoize(100, (_, { keys, allow }: RedactConfig) =>
  createClassifier(keys, allow),
);

/** Equal names give the same object, with the verdicts that it remembers. */
export function classifierFor(config: RedactConfig): KeyClassifier {
  return cachedClassifier(
    config.keys.length + config.allow.length === 0 ? '' : configKey({ ...config, values: [] }),
    config,
  );
}

/** A program may call `handlerWith` or `toReport` for each request. Those at set-up come first, so they are kept. */
const MAX_REMEMBERED = 500;

const backendStore = /* @__PURE__ */ shared('namedAtSetUp', () => ({ choices: EMPTY_CONFIG }));
const otherStore = /* @__PURE__ */ shared('namedChoices', () => ({ choices: EMPTY_CONFIG }));

/** Remembers options that were given at set-up. Those of a backend are never forgotten. */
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
 * All the redaction options that were given at set-up. They apply to text that belongs to no one backend: source
 * lines, breadcrumbs, errhub's own warnings and the record of `watchProcess`.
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
