import { onNode } from './runtime.js';
/** What one option accepts. `expected` completes the sentence "x must be …". */
export interface Rule {
  expected: string;
  accepts(value: unknown): boolean;
  /** Whether it is an error to leave the option out. */
  required?: boolean | undefined;
}

/** Node fires a longer timer at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

export const aFunction: Rule = { expected: 'a function', accepts: (value) => typeof value === 'function' };

export const aBoolean: Rule = { expected: 'true or false', accepts: (value) => typeof value === 'boolean' };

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

/** For an option that names a directory, which only a runtime with files can take. */
export function aDirectory(accepts: Rule['accepts']): Rule {
  return onNode
    ? { expected: 'the path of a directory', accepts }
    : { expected: 'left out on this runtime, which has no lasting files', accepts: () => false };
}

export function required(rule: Rule): Rule {
  return { ...rule, required: true };
}

/** Throws a `TypeError` that names the argument. It never shows the value, which may be a secret. */
export function check(owner: string, name: string, value: unknown, rule: Rule): void {
  if (!rule.accepts(value)) throw new TypeError(`${owner}: ${name} must be ${rule.expected}`);
}

/**
 * Checks the options that `rules` names, and throws a `TypeError` that names a bad one without showing it.
 * The others are for `deliveryHandler` or `reportHandler`, which refuse any that they do not know.
 *
 * @example
 * checkOwnOptions('webhookHandler', options, {
 *   url: { required: true, expected: 'a URL', accepts: (value) => URL.canParse(String(value)) },
 * });
 */
export function checkOwnOptions(owner: string, options: object, rules: Record<string, Rule>): void {
  checkNamed(owner, options, rules, '');
}

/** Checks all options. An unknown one is an error too, as it is most likely a typo. */
export function checkOptions(owner: string, options: object, rules: Record<string, Rule>, prefix = ''): void {
  checkNamed(owner, options, rules, prefix);
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && !Object.hasOwn(rules, name)) {
      throw new TypeError(`${owner}: unknown option ${prefix}${name}`);
    }
  }
}

function checkNamed(owner: string, options: object, rules: Record<string, Rule>, prefix: string): void {
  check(owner, 'options', options, anObject);
  for (const [name, rule] of Object.entries(rules)) {
    const value = (options as Record<string, unknown>)[name];
    if (value !== undefined || rule.required) check(owner, prefix + name, value, rule);
  }
}
