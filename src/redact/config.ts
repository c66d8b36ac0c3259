// What a program adds to redaction, with the option `redact` and the key `$redact`.

import { listOf, type RedactOptions } from '../errors/context.js';
import { brands } from '../internal/engine.js';
import { detached, memoize } from '../internal/memoize.js';
import { attempt, isObject, peek } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { createNames, type Matcher, type Names } from './key-names.js';
import { spellingsOf } from './known-secrets.js';

/** {@link RedactOptions}, with every field present. */
export interface Choices {
  readonly keys: readonly Matcher[];
  /** The patterns are global. */
  readonly values: readonly Matcher[];
  readonly allow: readonly Matcher[];
  readonly personal: boolean;
}

export const NO_CHOICES: Choices = { keys: [], values: [], allow: [], personal: false };

export function isMatcher(value: unknown): value is Matcher {
  return typeof value === 'string' || brands.isRegExp(value);
}

/** The choices of all the parts of a `$redact` value, on top of `choices`. What makes no sense is skipped. */
export function addChoices(choices: Choices, added: unknown): Choices {
  if (added === undefined) return choices;
  const parts: unknown[] = attempt(() => [...listOf(added)], []);
  const field = (name: keyof RedactOptions): Matcher[] =>
    parts.flatMap((part) =>
      attempt(() => listOf(isObject(part) ? peek(part, name) : []).filter(isMatcher), []),
    );
  const values = field('values').flatMap((value) =>
    value === '' ? [] : attempt(() => searchable(value), []),
  );
  return {
    keys: union(choices.keys, [...parts.filter(isMatcher), ...field('keys')]),
    values: union(choices.values, values),
    allow: union(choices.allow, field('allow')),
    personal: choices.personal || parts.some((part) => peek(part, 'personal') === true),
  };
}

function searchable(value: Matcher): Matcher[] {
  if (typeof value === 'string') return spellingsOf(detached(value));
  return [new RegExp(value, `${value.flags.replace(/[gy]/g, '')}g`)];
}

/** Of two that are equal, the later one stays. */
function union(known: readonly Matcher[], more: readonly Matcher[]): readonly Matcher[] {
  if (more.length === 0) return known;
  const added = new Map(more.map((matcher) => [identify(matcher), matcher]));
  return [...known.filter((matcher) => !added.has(identify(matcher))), ...added.values()];
}

function identify(matcher: Matcher): string {
  return typeof matcher === 'string' ? matcher : `\0${attempt(() => String(matcher), '')}`;
}

/** The same text for equal choices. */
export function identifyChoices({ keys, values, allow, personal }: Choices): string {
  return JSON.stringify([[keys, values, allow].map((matchers) => matchers.map(identify)), personal]);
}

const namesFor = /* @__PURE__ */ memoize(100, (_, { keys, allow }: Choices) => createNames(keys, allow));

/** Equal names give the same object, with the verdicts that it remembers. */
export function namesOf(choices: Choices): Names {
  return namesFor(
    choices.keys.length + choices.allow.length === 0 ? '' : identifyChoices({ ...choices, values: [] }),
    choices,
  );
}

/** A program may call `handlerWith` or `toReport` for each request. Those at set-up come first, so they are kept. */
const MAX_REMEMBERED = 500;

const ofBackends = /* @__PURE__ */ shared('namedAtSetUp', () => ({ choices: NO_CHOICES }));
const ofOthers = /* @__PURE__ */ shared('namedChoices', () => ({ choices: NO_CHOICES }));

/** Remembers options that were given at set-up. Those of a backend are never forgotten. */
export function rememberSetUp({ keys, values, personal }: Choices, isBackend: boolean): void {
  const [memory, limit] = isBackend ? [ofBackends(), Infinity] : [ofOthers(), MAX_REMEMBERED];
  const join = (known: readonly Matcher[], more: readonly Matcher[]): readonly Matcher[] =>
    known.length < limit ? union(known, more) : known;
  memory.choices = {
    keys: join(memory.choices.keys, keys),
    values: join(memory.choices.values, values),
    allow: [],
    personal: memory.choices.personal || personal,
  };
}

/**
 * All the redaction options that were given at set-up. They apply to text that belongs to no one backend: source
 * lines, breadcrumbs, errhub's own warnings and the record of `watchProcess`.
 */
export function setUpChoices(): Choices {
  const [backends, others] = [ofBackends().choices, ofOthers().choices];
  return {
    keys: backends.keys.concat(others.keys),
    values: backends.values.concat(others.values),
    allow: [],
    personal: backends.personal || others.personal,
  };
}
