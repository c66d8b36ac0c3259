import { onNode } from './runtime.js';

/** A validation rule for one option. */
export interface Rule {
  /** Describes the valid values, such as `'a function'`. It completes the error message "x must be …". */
  expected: string;
  /** Returns true if `value` is valid for this option. */
  accepts(value: unknown): boolean;
  /** Set to true if the option must be provided. Default: false, so `undefined` is not validated. */
  required?: boolean | undefined;
}

/** The longest delay that `setTimeout` supports. With a longer delay, Node fires the timer immediately. */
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

/**
 * Creates the rule for an option that is a directory path. On runtimes without a persistent file system, the
 * rule rejects every value.
 */
export function aDirectory(accepts: Rule['accepts']): Rule {
  return onNode
    ? { expected: 'the path of a directory', accepts }
    : { expected: 'left out on this runtime, which has no persistent file system', accepts: () => false };
}

export function required(rule: Rule): Rule {
  return { ...rule, required: true };
}

/**
 * Validates one argument of the function named `owner`, and throws a `TypeError` if it is invalid. The error
 * message never includes the value, because the value may be a secret.
 */
export function check(owner: string, name: string, value: unknown, rule: Rule): void {
  if (!rule.accepts(value)) throw new TypeError(`${owner}: ${name} must be ${rule.expected}`);
}

/**
 * Validates the options that are specific to your custom handler. Options that are not listed in `rules` are
 * ignored, so you can pass them on to `deliveryHandler` or `reportHandler`, which reject unknown options.
 *
 * @param owner - The name of your function. The error message starts with it.
 * @param options - The options object to validate.
 * @param rules - A validation rule for each option name.
 * @throws A `TypeError` if `options` is not an object, or if an option is invalid or a required one is
 * missing. The message names the option but never includes its value, which may be a secret.
 *
 * @example
 * checkOwnOptions('webhookHandler', options, {
 *   url: { required: true, expected: 'a URL', accepts: (value) => URL.canParse(String(value)) },
 * });
 */
export function checkOwnOptions(owner: string, options: object, rules: Record<string, Rule>): void {
  checkNamed(owner, options, rules, '');
}

/** Validates all options. An unknown option also throws a `TypeError`, because it is probably a typo. */
export function checkOptions(owner: string, options: object, rules: Record<string, Rule>, prefix = ''): void {
  checkNamed(owner, options, rules, prefix);
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && !Object.hasOwn(rules, name)) {
      throw new TypeError(
        `${owner}: unknown option ${prefix}${name}. The options are ${Object.keys(rules).join(', ')}`,
      );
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
