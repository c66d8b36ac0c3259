import { attempt, isArray, isObject, isPlainObject, peek } from '../../errors/probe.js';
import type { Report } from '../report.js';
import { canBeKnown, headOf, spellingsOf } from './known-values.js';
import type { Names } from './names.js';
import { isDistinctive, isProseAt } from './prose.js';
import { REDACTED } from './spans.js';

/** These bound the search for values, and the later search for each of them. */
const MAX_VALUES = 200;
const MAX_VISITS = 2000;
const MAX_LENGTH = 8192;
const MAX_DEPTH = 3;

/** The credential in `Bearer abc`, and those in `sid=abc; theme=dark`. */
const PART = /(?<=^[A-Za-z]{3,12} )[^\s,]+$|(?<==)(?=[^\s;,&/]{0,40}\d)[^\s;,&]{12,}/g;
/** A value such as `order_items` may also be the name of a table, which must stay. */
const SQL_NAME = /^[a-z]{1,16}(?:_[a-z]{1,16}){1,4}$/;
const ID_KEY = /(?:^|[_-])(?:id|ID)$|Id$/;

/** The values that one report has hidden. Each is a secret wherever else it stands in that report. */
export class HiddenValues {
  readonly secrets: string[] = [];
  readonly #bound: string[] = [];
  readonly #refused = new Set<string>();
  #visits = 0;

  addSecret(text: string): void {
    // Under `errors.password` lies no password, but what is wrong with it.
    if (!isDistinctive(text) || isProseAt(text, 0)) return;
    const value = text.slice(0, MAX_LENGTH);
    add(this.secrets, value);
    if (!/[ =]/.test(value)) return;
    for (const part of value.match(PART) ?? []) add(this.secrets, part);
    const login = value.startsWith('Basic ') ? attempt(() => atob(value.slice(6)), '') : '';
    add(this.secrets, login.slice(login.indexOf(':') + 1));
  }

  /** A value that is bound to a statement, or a list or record of them. */
  addBound(value: unknown, depth = 0): void {
    if (typeof value === 'string' && !SQL_NAME.test(value)) add(this.#bound, value.slice(0, MAX_LENGTH));
    for (const [, item] of this.#entriesOf(value, depth)) this.addBound(item, depth + 1);
  }

  /** A secret that a validator refused. It may well be short, and is then hidden only where it is quoted. */
  addRefused(value: string): void {
    if (!isDistinctive(value) && this.#refused.size < MAX_VALUES) this.#refused.add(value);
  }

  /** The secrets in a value that the report leaves out. Within an object, they are those with secret keys. */
  search(value: unknown, names: Names, isSecret: boolean, depth = 0): void {
    if (isSecret && (typeof value === 'string' || typeof value === 'number')) this.addSecret(String(value));
    for (const [key, item] of this.#entriesOf(value, depth)) {
      const inherits = isSecret && (isArray(value) || key === 'value' || key === 'key');
      this.search(item, names, inherits || names.hides(key, item), depth + 1);
    }
  }

  all(): (string | RegExp)[] {
    return [...this.secrets, ...this.#bound, ...this.#quoted()];
  }

  /** Those of the values that may be among the `texts` of `report`. */
  shownIn(report: Report, texts: readonly string[]): (string | RegExp)[] {
    if (this.secrets.length + this.#bound.length + this.#refused.size === 0) return [];
    // That an id is bound to a statement is no reason to hide it where the program itself has put it.
    const ids = this.#bound.length > 0 ? idsIn(report) : [];
    const values = [...this.secrets, ...this.#bound.filter((value) => !ids.includes(value))];
    const shown = texts.join('\n');
    // A cut may have left only a part of one.
    if (shown.includes('… [+')) return [...values, ...this.#quoted()];
    const isShown = (spelling: string): boolean => shown.includes(headOf(spelling));
    return [...values.filter((value) => spellingsOf(value).some(isShown)), ...this.#quoted()];
  }

  #quoted(): RegExp[] {
    if (this.#refused.size === 0) return [];
    const anyValue = Array.from(this.#refused, (value) => value.replace(/\W/g, '\\$&')).join('|');
    return [new RegExp(`(?<=["'\`(])(?:${anyValue})(?=\\\\?["'\`)])`, 'g')];
  }

  #entriesOf(value: unknown, depth: number): [string, unknown][] {
    if (!isObject(value) || depth >= MAX_DEPTH || this.#visits >= MAX_VISITS) return [];
    const entries = attempt((): [string, unknown][] => {
      if (peek(value, Symbol.toStringTag) === 'Headers') return [...(value as Headers)].slice(0, MAX_VALUES);
      if (!isArray(value) && !isPlainObject(value) && depth > 0) return [];
      if (isArray(value)) return Object.entries(value.slice(0, MAX_VALUES));
      const keys = ArrayBuffer.isView(value) ? [] : Object.keys(value);
      // The keys that are not visited took time to list too.
      this.#visits += Math.max(0, keys.length - MAX_VALUES) / MAX_VALUES;
      return keys.slice(0, MAX_VALUES).map((key) => [key, peek(value, key)]);
    }, []);
    this.#visits += entries.length + 1;
    return entries;
  }
}

function idsIn({ context, user }: Report): string[] {
  return Object.entries(context)
    .filter(([key]) => ID_KEY.test(key))
    .flatMap(([, id]) => (typeof id === 'string' ? id : []))
    .concat(String(user?.id));
}

function add(values: string[], value: string): void {
  const isNew = values.length < MAX_VALUES && !values.includes(value);
  if (isNew && !value.includes(REDACTED) && canBeKnown(value)) values.push(value);
}
