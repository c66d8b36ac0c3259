// Passwords on command lines, whether those are one text or a list of arguments.
import { ARGUMENT, after, isUsage } from './arguments.js';
import type { Names } from './names.js';
import { findProgramPasswords } from './programs.js';
import { isPath, isPlainWord } from './prose.js';
import { finderOf, matchAt, type Span } from './spans.js';

/** A flag, or a program that needs none. */
export const COMMAND_HINT = /[ -]-| ['"]-| set |rabbitmq|sql(?:plus|ldr)|pdp|rman\b/i;

const findUsualFlags = finderOf(() => [
  after(
    /(?:--(?!no-|skip-)[\w-]{0,24}(?:password|passwd|passphrase|(?<!by|com)pass|secret|token|(?:api|access|secret)[_-]?key)| -(?:password|token|(?:src|dest)?(?:store|key)pass)) +/i,
  ),
  { pattern: /( (?:-u ?|--(?:proxy-)?user[ =])["']?[^\s:]+:)(?!\d+(?:\s|$))[^\s"']+/g },
  // `aws configure set aws_secret_access_key …`, `npm config set //host/:_authToken …`
  after(/\bconfig(?:ure)? set \S{0,100}(?:password|secret|token|(?:api|access)[_-]?key) /i),
  { pattern: /( -pass(?:in|out)? ["']?pass:)[^\s"']+/g },
]);

function findPasswords(text: string, spans: Span[]): void {
  findUsualFlags(text, spans);
  findProgramPasswords(text, spans);
}

export function findCommandSecrets(text: string, names: Names, spans: Span[]): void {
  if (!COMMAND_HINT.test(text)) return;
  findPasswords(text, spans);
  findFlagValues(text, names, spans);
}

const FLAG = /(?<![\w-])--(?!no-|skip-)(\w[\w-]{1,48}) {1,8}(?=[^\s-])/g;
const VALUE = new RegExp(ARGUMENT, 'y');

/** After a flag with any other secret name, a word, a path or a count is a setting: `--auth basic`, `--cookie ./jar`. */
function findFlagValues(text: string, names: Names, spans: Span[]): void {
  for (let flag = matchAt(FLAG, text, 0); flag; flag = FLAG.exec(text)) {
    const [, name = ''] = flag;
    if (!names.isSecret(name)) continue;
    const [value = ''] = matchAt(VALUE, text, FLAG.lastIndex) ?? [];
    const end = FLAG.lastIndex + value.length;
    const isSetting = isPlainWord(value.replace(/[,.;:)]$/, '')) || isPath(value) || /^\d{1,3}$/.test(value);
    if (!isSetting && !isUsage(value, text, end)) spans.push([FLAG.lastIndex, end]);
    FLAG.lastIndex = end;
  }
}

/** For each argument that holds a password, by its index, where in it the password starts. */
export function findSecretArguments(program: string, list: readonly string[]): Map<number, number> {
  // An argument is one word, whatever is in it.
  const words = list.map((argument) => argument.replace(/[\s"']/g, '_'));
  const spans: Span[] = [];
  findPasswords([program, ...words].join(' '), spans);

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
