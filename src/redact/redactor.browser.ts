// Replaces redactor.ts in the `errhub/browser` build. It redacts only the keys and values that the
// application configured. The server endpoint that receives browser reports applies all the built-in rules
// later.

import { isObject, safeCall } from '../internal/safe-access.js';
import type { Span } from '../internal/truncate.js';
import { EMPTY_CONFIG, mergeConfig, type RedactConfig } from './config.js';
import { matches } from './key-names.js';
import { findValues } from './known-secrets.js';
import type { Redaction, Redactor } from './redaction.js';

/**
 * Matches `name=value` or `"name": "value"`. Group 1 is everything before the value, and group 2 is the name.
 */
const ASSIGNMENT = /((?<![\w-])([\w-]{1,64})\\?["']? ?[=:] ?)("[^"]*"|'[^']*'|[^\s&,;]+)/g;
/** A secret shorter than this is not searched for in other strings, because it would match by chance. */
const MIN_SECRET_LENGTH = 4;
const MAX_SECRETS = 100;

export function createRedactor(config: RedactConfig = EMPTY_CONFIG): Redactor {
  return ($redact) => createPass(mergeConfig(config, $redact), new Set(), true);
}

function createPass(initialConfig: RedactConfig, secrets: Set<string>, isFirst: boolean): Redaction {
  let config = initialConfig;
  const isSecretKey = (name: string): boolean => config.keys.some((key) => matches(name, key, true));
  function recordSecrets(value: unknown, depth: number): void {
    if (secrets.size >= MAX_SECRETS) return;
    if (isObject(value) && depth < 3) for (const item of Object.values(value)) recordSecrets(item, depth + 1);
    else if (/string|number/.test(typeof value) && `${value}`.length >= MIN_SECRET_LENGTH)
      secrets.add(`${value}`);
  }
  return {
    find(text, kind) {
      const spans: Span[] = [];
      findValues(kind === 'text' ? [...config.values, ...secrets] : config.values, text, spans);
      if (kind === 'code' || config.keys.length === 0) return spans;
      for (let match = ASSIGNMENT.exec(text); match; match = ASSIGNMENT.exec(text)) {
        const [, prefix = '', name = ''] = match;
        if (isSecretKey(name)) spans.push([match.index + prefix.length, ASSIGNMENT.lastIndex]);
        // This key is not secret, but its value may contain assignments, as in `url=/a?token=…`. Scan it too.
        else ASSIGNMENT.lastIndex = match.index + prefix.length;
      }
      return spans;
    },
    shouldRedact(value, { key }) {
      if (!isSecretKey(key)) return false;
      safeCall(() => recordSecrets(value, 0));
      return true;
    },
    redactItems: (list) => list,
    shouldRedactPerson: () => config.personal,
    learnSecrets() {},
    addConfig($redact) {
      config = mergeConfig(config, $redact);
    },
    secondPass: () =>
      isFirst && (secrets.size > 0 || config !== initialConfig)
        ? createPass(config, secrets, false)
        : undefined,
  };
}
