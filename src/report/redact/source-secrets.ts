// What must not show in source lines. They are read when a report is sent, perhaps from a queue or the spool, and by
// then nothing tells which options it was made with. So whatever the program has called secret holds for all of them.
import { detached } from '../../base/memo.js';
import { shared } from '../../base/shared.js';
import { headOf } from './known-values.js';
import { type Redactor, STANDARD } from './redactor.js';
import { identify, NO_RULES, type Rules } from './rules.js';

const CAPACITY = 500;

/** The latest matchers, by their identity. Those that are in use are added again and again, and so stay. */
type Recent = Map<string, string | RegExp>;

const named = shared('namedSecrets', () => ({
  keys: new Map() as Recent,
  values: new Map() as Recent,
  personal: false,
}));
/** The values that reports have hidden. They are kept apart, as they would crowd out those that the program named. */
const hidden = new Set<string>();
let latest = NO_RULES;

export function keepFromSource(rules: Rules, hiddenValues: readonly string[] = []): void {
  for (const value of hiddenValues) {
    if (!hidden.has(value)) hidden.add(detached(value));
    if (hidden.size > CAPACITY) hidden.delete(hidden.values().next().value as string);
  }
  if (rules === latest || rules === NO_RULES) return;
  latest = rules;
  remember(named.keys, rules.keys);
  remember(named.values, rules.values);
  named.personal ||= rules.personal;
}

function remember(recent: Recent, matchers: readonly (string | RegExp)[]): void {
  for (const matcher of matchers) {
    const key = identify(matcher);
    recent.delete(key);
    recent.set(key, typeof matcher === 'string' ? detached(matcher) : matcher);
    if (recent.size > CAPACITY) recent.delete(recent.keys().next().value as string);
  }
}

/** All that the program has called secret so far, as a `$redact` value. It runs no RegExp, so an interrupt may call it. */
export function namedSecrets(): {
  keys: (string | RegExp)[];
  values: (string | RegExp)[];
  personal: boolean;
} {
  return { keys: [...named.keys.values()], values: [...named.values.values()], personal: named.personal };
}

/** The redactor for these lines of source. */
export function sourceRedactor(lines: readonly string[]): Redactor {
  const { keys, values, personal } = namedSecrets();
  const code = lines.join('\n');
  const occurs = (value: string | RegExp): boolean =>
    typeof value === 'string'
      ? code.includes(headOf(value))
      : lines.some((line) => line.search(value) !== -1);
  return STANDARD.with({ keys: keys.sort(), personal }).with({
    values: [...values, ...hidden].filter(occurs),
  });
}
