/** What one option accepts. `expected` completes the sentence "x must be …". */
export interface Rule {
  expected: string;
  accepts(value: unknown): boolean;
}

/** Node fires a longer timer at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

export const aFunction: Rule = { expected: 'a function', accepts: (value) => typeof value === 'function' };

export const aString: Rule = {
  expected: 'a non-empty string',
  accepts: (value) => typeof value === 'string' && value.trim() !== '',
};

export const anObject: Rule = {
  expected: 'an object',
  accepts: (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
};

export const aDuration: Rule = {
  expected: `a number of milliseconds from 1 to ${MAX_TIMER_MS}`,
  accepts: (value) => typeof value === 'number' && value >= 1 && value <= MAX_TIMER_MS,
};

export function anInteger(min: number, max = Infinity): Rule {
  return {
    expected: max === Infinity ? `an integer of at least ${min}` : `an integer from ${min} to ${max}`,
    accepts: (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
  };
}

export function oneOf(...choices: string[]): Rule {
  return {
    expected: choices.map((choice) => `'${choice}'`).join(' or '),
    accepts: (value) => choices.includes(value as string),
  };
}

/** Throws a `TypeError` that names the argument. It never shows the value, which may be a secret. */
export function check(owner: string, name: string, value: unknown, rule: Rule): void {
  if (!rule.accepts(value)) throw new TypeError(`${owner}: ${name} must be ${rule.expected}`);
}

/** Checks each option that is set. An unknown one is an error too, as it is most likely a typo. */
export function checkOptions(owner: string, options: object, rules: Record<string, Rule>, prefix = ''): void {
  check(owner, 'options', options, anObject);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) throw new TypeError(`${owner}: unknown option ${prefix}${name}`);
    check(owner, prefix + name, value, rule);
  }
}
