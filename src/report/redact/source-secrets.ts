// What must not show in source lines. They are read when a report is sent, perhaps from a queue or the spool, and by
// then nothing tells which options it was made with. So whatever the program has called secret holds for all of them.
import { detached } from '../../base/memo.js';
import type { RedactOptions } from '../../errors/context.js';
import { headOf } from './known-values.js';
import { type Redactor, STANDARD } from './redactor.js';
import { identify, NO_RULES, type Rules } from './rules.js';

const CAPACITY = 500;

/** The latest matchers, by their identity. Those that are in use are added again and again, and so stay. */
class Recent {
  readonly #matchers = new Map<string, string | RegExp>();

  add(matchers: readonly (string | RegExp)[]): void {
    for (const matcher of matchers) {
      const key = identify(matcher);
      this.#matchers.delete(key);
      this.#matchers.set(key, typeof matcher === 'string' ? detached(matcher) : matcher);
      if (this.#matchers.size > CAPACITY) this.#matchers.delete(this.#matchers.keys().next().value as string);
    }
  }

  all(): (string | RegExp)[] {
    return [...this.#matchers.values()];
  }
}

const keys = new Recent();
const values = new Recent();
/** Apart from `values`, which they would crowd out. */
const hidden = new Recent();
let personal = false;
let latest = NO_RULES;

export function keepFromSource(rules: Rules, hiddenValues: readonly string[] = []): void {
  hidden.add(hiddenValues);
  if (rules === latest || rules === NO_RULES) return;
  latest = rules;
  keys.add(rules.keys);
  values.add(rules.values);
  personal ||= rules.personal;
}

/** All that the program has called secret so far, as a `$redact` value. */
export function namedSecrets(): RedactOptions {
  return { keys: keys.all(), values: values.all(), personal };
}

/** The redactor for these lines of source. */
export function sourceRedactor(lines: readonly string[]): Redactor {
  const code = lines.join('\n');
  const occurs = (value: string | RegExp): boolean =>
    typeof value === 'string'
      ? code.includes(headOf(value))
      : lines.some((line) => line.search(value) !== -1);
  return STANDARD.with({ keys: keys.all().sort(), personal }).with({
    values: [...values.all(), ...hidden.all()].filter(occurs),
  });
}
