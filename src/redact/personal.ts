// Finds the personal data that the `redact.personal` option redacts: email addresses, IP addresses and IBANs.
import { patternRule, type TextRule } from './rule.js';

export const PERSONAL: TextRule = patternRule(
  /[@:\d]/,
  () => [
    // Matches an email address. Skips `pkg@1.2.3-beta.x` in a path, and Firefox stack frames
    // (`fn@file.js:1:2`).
    {
      pattern:
        /(?<![\w.+%\u00c0-\u024f-])[\w.+%\u00c0-\u024f-]{1,64}(?:@|%40)(?!\d+\.\d+\.|\dx\.)(?:[\w\u00c0-\u024f-]{1,63}\.){1,8}[a-z]{2,24}(?!\w|\.\w|:\d+:\d)/gi,
    },
    // Matches an IPv4 address. Skips version numbers such as `Chrome/120.0.0.0`.
    {
      pattern: /(?<![\w.]|[A-Z][a-zA-Z]{1,16}\/)(?:\d{1,3}\.){3}\d{1,3}(?!\w|\.\d)/g,
      unless: (address) => address.split('.').some((part) => Number(part) > 255),
    },
    // Matches an IPv6 address with an optional port. Skips times (`12:30:45`) and names like `Class::member`.
    {
      pattern: /(?<![\w.])[\da-f]{0,4}(?::[\da-f]{0,4}){1,7}:[\da-f]{0,5}(?![\w.]\w|\w)/gi,
      unless: (address) => !/\d/.test(address) || !(address.includes('::') || address.split(':').length >= 8),
    },
    {
      pattern:
        /\b[A-Z]{2}\d\d(?:[A-Z\d]{11,30}|(?: [A-Z\d]{4}){2}(?: (?=[A-Z]{0,3}\d)[A-Z\d]{4}){0,5}(?: (?=[A-Z]{0,2}\d)[A-Z\d]{1,3})?)\b/gi,
      unless: (iban) => !hasIbanChecksum(iban.replaceAll(' ', '')),
    },
  ],
  'data',
);

function hasIbanChecksum(iban: string): boolean {
  const digits = [...iban.slice(4), ...iban.slice(0, 4)].map((character) => Number.parseInt(character, 36));
  return BigInt(digits.join('')) % 97n === 1n;
}
