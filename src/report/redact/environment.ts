// The secrets among the environment's variables.

import { attempt } from '../../errors/probe.js';
import { environment } from '../../platform/environment.js';
import { looksLikeKey } from './keys.js';
import { canBeKnown, spellingsOf } from './known-values.js';
import type { Names } from './names.js';
import { isPath } from './prose.js';
import { findSecretShapes } from './shapes.js';
import type { Span } from './spans.js';

export type Variables = readonly [name: string, value: unknown][];

/**
 * Reading the environment takes longer than making a report, so a storm of reports may read only so many
 * variables: a burst at first, then enough for under a hundredth of the time.
 */
const BURST = 20_000;
const PER_MS = 4;
/** After a loop has made this many reports without reading, the next report after that loop does read. */
const LONG_LOOP = 256;

let variables: Variables = [];
let credit = BURST;
let creditedAt = 0;
let skipped = 0;

/** The environment's variables. It is the same list for as long as they are unchanged. */
export function currentVariables(): Variables {
  const now = Date.now();
  credit = Math.min(BURST, credit + Math.abs(now - creditedAt) * PER_MS);
  creditedAt = now;
  if (credit > 0) {
    const latest = attempt(() => Object.entries(environment()), []);
    credit -= latest.length;
    const isSame = ([name, value]: Variables[number], index: number): boolean =>
      variables[index]?.[0] === name && variables[index][1] === value;
    if (latest.length !== variables.length || !latest.every(isSame)) variables = latest;
  } else if (++skipped === LONG_LOOP) {
    void Promise.resolve().then(() => {
      skipped = 0;
      credit = Math.max(credit, variables.length * 2);
    });
  }
  return variables;
}

/** The shell's directory, and what Yarn copies from package.json, such as the version of `jsonwebtoken`. */
const NEVER_SECRET = /^PWD$|^npm_package_(?!config_)/;
/** A setting of something secret: `SECRETS_DIR`, `TOKEN_HEADER`, and Kubernetes' `TOKEN_SERVICE_PORT`. */
const SETTING =
  /_(?:DIR|DIRECTORY|FOLDER|PORT|ADDR|USER|USERNAME|BACKEND|MANAGER|QUEUE|TOPIC|TABLE|BUCKET|LIFETIME|INTERVAL|TIMEOUT|SAMESITE|(?<!AUTH_|AUTHORIZATION_|COOKIE_)HEADER)$/;
/** A URL with no room for a secret, unlike a webhook's. */
const PLAIN_URL = /^[a-z]+:\/\/[\w.-]+(?::\d+)?(?:\/[a-z-]{0,16}){0,4}$/;

/** The values of variables with secret names, and the passwords in URLs such as `DATABASE_URL`. */
export function secretsAmong(all: Variables, names: Names): string[] {
  return all
    .flatMap(([name, value]) => {
      if (typeof value !== 'string' || NEVER_SECRET.test(name) || names.isAllowed(name)) return [];
      if (names.hides(name, value) && !isSetting(name, value)) return [value.trim()];
      const spans: Span[] = [];
      if (value.includes('://')) findSecretShapes(value, spans);
      return spans.map((span) => value.slice(...span));
    })
    .filter(canBeKnown)
    .flatMap(spellingsOf);
}

function isSetting(name: string, value: string): boolean {
  return isPath(value) || PLAIN_URL.test(value) || (SETTING.test(name) && !looksLikeKey(value));
}
