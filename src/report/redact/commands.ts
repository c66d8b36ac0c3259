// Passwords on command lines, whether those are one text or a list of arguments.
import { lazy } from './lazy.js';
import { isProseAt } from './prose.js';
import { findShapes, type Shape, type Span } from './spans.js';

const ARGUMENT = String.raw`(?:"[^"\n]*"?|'[^'\n]*'?|[^\s-]\S*)`;

/** Programs, and the short flag that gives each its password. */
const PASSWORD_FLAGS = [
  [String.raw`(?:mysql|mariadb)[\w-]{0,12}|7za?|unrar`, '-p'],
  [String.raw`mongo\w{0,8}`, '-p '],
  ['sshpass|(?:docker|podman|registry|az|oc|cf) login', '-p ?'],
  ['(?:redis|valkey)-cli', '-a '],
  ['sqlcmd|bcp', '-P ?'],
  ['(?:un)?zip|ipmitool|mosquitto_[ps]ub', '-P '],
  [String.raw`ldap\w{3,8}`, '-w ?'],
  ['openssl', '-[kK] '],
];

/** "--token is required", "--token <value>". */
const isUsage: Shape['unless'] = (word, text, end) =>
  /^<.*>/.test(word) || isProseAt(text, end - word.length);

export const commandShapes = lazy((): Shape[] => [
  {
    pattern: new RegExp(
      String.raw`((?:--[\w-]{0,24}(?:password|passwd|passphrase|pass|secret|token|(?:api|access|secret)-?key)| -(?:password|token|storepass|keypass)) +)${ARGUMENT}`,
      'gi',
    ),
    unless: isUsage,
  },
  { pattern: /( (?:-u ?|--(?:proxy-)?user[ =])["']?[^\s:]+:)(?!\d+(?:\s|$))[^\s"']+/g },
  // `aws configure set aws_secret_access_key …`, `npm config set //host/:_authToken …`
  {
    pattern: new RegExp(
      String.raw`(\bconfig(?:ure)? set \S{0,100}(?:password|secret|token|(?:api|access)[_-]?key) )${ARGUMENT}`,
      'gi',
    ),
    unless: isUsage,
  },
  { pattern: /( -pass(?:in|out)? ["']?pass:)[^\s"']+/g },
  ...PASSWORD_FLAGS.map(([programs, flag]) => ({
    pattern: new RegExp(
      String.raw`(\b(?:${programs})(?:\.exe)?(?: [^\n]{0,200}?)? ['"]?${flag})${ARGUMENT}`,
      'g',
    ),
    unless: isUsage,
  })),
]);

/** For each argument that holds a password, by its index, where in it the password starts. */
export function findSecretArguments(program: string, list: readonly string[]): Map<number, number> {
  // An argument is one word, whatever is in it.
  const words = list.map((argument) => argument.replace(/[\s"']/g, '_'));
  const spans: Span[] = [];
  findShapes(commandShapes(), [program, ...words].join(' '), spans);

  // Sorted backwards, so that the next one is last.
  const places = spans.map(([start]) => start).sort((a, b) => b - a);
  const starts = new Map<number, number>();
  let offset = program.length + 1;
  for (const [index, { length }] of words.entries()) {
    while ((places.at(-1) ?? Infinity) < offset) places.pop();
    const start = (places.at(-1) ?? Infinity) - offset;
    if (start < length) starts.set(index, start);
    offset += length + 1;
  }
  return starts;
}
