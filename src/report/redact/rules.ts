// What a program adds to redaction, with the option `redact` and the key `$redact`.

import { listOf, type RedactOptions } from '../../errors/context.js';
import { attempt, isObject, peek } from '../../errors/probe.js';
import { brands } from '../../platform/brands.js';
import { spellingsOf } from './known-values.js';

type Matcher = string | RegExp;

/** {@link RedactOptions}, with every field present. */
export interface Rules {
  keys: readonly Matcher[];
  /** The patterns are global. */
  values: readonly Matcher[];
  allow: readonly Matcher[];
  personal: boolean;
}

export const NO_RULES: Rules = { keys: [], values: [], allow: [], personal: false };

export function isMatcher(value: unknown): value is Matcher {
  return typeof value === 'string' || brands.isRegExp(value);
}

/** `rules` and what a `$redact` value adds to them. It may be anything: what makes no sense is skipped. */
export function addRules(rules: Rules, added: unknown): Rules {
  const parts: unknown[] = attempt(() => [...listOf(added)], []);
  const field = (name: keyof RedactOptions): Matcher[] =>
    parts.flatMap((part) =>
      attempt(() => listOf(isObject(part) ? peek(part, name) : []).filter(isMatcher), []),
    );
  const values = field('values').filter((value) => value !== '');
  const all: Rules = {
    keys: union(rules.keys, [...parts.filter(isMatcher), ...field('keys')]),
    values: union(rules.values, values.flatMap(searchable)),
    allow: union(rules.allow, field('allow')),
    personal: rules.personal || parts.some((part) => peek(part, 'personal') === true),
  };
  const isSame = (Object.keys(all) as (keyof Rules)[]).every((name) => all[name] === rules[name]);
  return isSame ? rules : all;
}

function searchable(value: Matcher): Matcher[] {
  return typeof value === 'string'
    ? spellingsOf(value)
    : [new RegExp(value, `${value.flags.replace(/[gy]/g, '')}g`)];
}

/** The same text for equal matchers. */
export function identify(matcher: Matcher): string {
  return typeof matcher === 'string' ? JSON.stringify(matcher) : String(matcher);
}

/** The same text for equal rules. */
export function identifyRules({ keys, values, allow, personal }: Rules): string {
  return [keys.map(identify), values.map(identify), allow.map(identify), personal].join('\n');
}

/** It is `known` itself if there is nothing new. */
function union(known: readonly Matcher[], more: Matcher[]): readonly Matcher[] {
  if (more.length === 0) return known;
  const all = new Map([...known, ...more].map((matcher) => [identify(matcher), matcher]));
  return all.size === known.length ? known : [...all.values()];
}
