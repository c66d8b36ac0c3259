import { memoize } from '../../base/memo.js';
import { isHarmlessValue, isSameName, looksLikeKey, matchesName, type Verdict, verdictOn } from './keys.js';

/** Of a longer name only the end is read. */
const MAX_LENGTH = 128;

const usualVerdict = memoize(2000, verdictOn);

/** Which key names are secret: the usual ones, with the program's additions and exceptions. */
export class Names {
  readonly #verdict: (name: string) => Verdict | 'allowed';

  constructor(keys: readonly (string | RegExp)[], allow: readonly (string | RegExp)[]) {
    const verdict = (name: string): Verdict | 'allowed' => {
      if (keys.some((key) => matchesName(name, key))) return 'secret';
      return allow.some((key) => isSameName(name, key)) ? 'allowed' : usualVerdict(name);
    };
    this.#verdict = keys.length + allow.length === 0 ? usualVerdict : memoize(2000, verdict);
  }

  verdict(name: string): Verdict | 'allowed' {
    return this.#verdict(name.length > MAX_LENGTH ? name.slice(-MAX_LENGTH) : name);
  }

  isSecret(name: string): boolean {
    return this.verdict(name) === 'secret';
  }

  isAllowed(name: string): boolean {
    return this.verdict(name) === 'allowed';
  }

  /** Whether this value is a secret under this name. */
  hides(name: string, value: unknown): boolean {
    const verdict = this.verdict(name);
    return verdict === 'secret'
      ? !isHarmlessValue(name, value)
      : verdict === 'some key' && looksLikeKey(value);
  }
}
