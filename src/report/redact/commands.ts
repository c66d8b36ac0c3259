// Passwords on command lines, whether those are one text or a list of arguments.
import { lazy } from './lazy.js';
import type { Names } from './names.js';
import { isPath, isPlainWord, isProseAt } from './prose.js';
import { findShapes, matchAt, type Shape, type Span } from './spans.js';

const ARGUMENT = String.raw`(?:"[^"\n]*"?|'[^'\n]*'?|[^\s-]\S*)`;
/** A program's earlier arguments. What follows `&&` or a pipe belongs to another program. */
const EARLIER = String.raw`(?:(?= )(?:(?! && | \| )[^\n]){1,200}?)??`;
/** Where the program's name is only an argument, as in `docker run --name mysql -p3306:3306`. */
const NO_PASSWORD = /^(?:\d{2,5}:\d{2,5}|ort|rotocol|rint|ath)$/;

/** Programs, and what stands before the password of each. To add a program, add a row. */
const PASSWORD_LEADS: [programs: RegExp, lead: RegExp][] = [
  [/(?:mysql|mariadb)[\w-]{0,12}|7za?|unrar/, /-p/],
  [/mongo\w{0,8}|cqlsh|cypher-shell|twine upload|\w{2,6}-keychain/, /-p /],
  [/sshpass|(?:docker|podman|registry|az|oc|cf) login/, /-p ?/],
  [/(?:redis|valkey)-cli/, /-a /],
  [/sqlcmd|bcp/, /-P ?/],
  [/(?:un)?zip|ipmitool|mosquitto_[ps]ub/, /-P /],
  [/ldap\w{3,8}/, /-w ?/],
  [/openssl/, /-[kK] /],
  [/ssh-keygen/, /-[NP] /],
  [/rabbitmqctl/, /(?:add_user|change_password|authenticate_user) \S{1,64} /],
  [/smb\w{3,8}|rpcclient/, /(?:-U ?|--user(?:name)?[ =])['"]?[^\s%]{1,64}%/],
  [/lftp/, /-u ['"]?[^\s,]{1,64},/],
  [/curl/, /-[a-zA-Z]{0,8}[uU] ['"]?[^\s:]{1,64}:/],
  [/sqlplus|sqlldr|(?:ex|im)pdp|rman/, /(?:userid=)?[\w$#]{1,64}\//],
];

/** "--token is required", "--token <value>". */
const isUsage: NonNullable<Shape['unless']> = (word, text, end) =>
  /^<.*>/.test(word) || isProseAt(text, end - word.length);

/** The argument that follows `lead`. */
function after(lead: RegExp, unless = isUsage): Shape {
  return { pattern: new RegExp(`(${lead.source})${ARGUMENT}`, `g${lead.flags}`), unless };
}

export const commandShapes = lazy((): Shape[] => [
  after(
    /(?:--(?!no-|skip-)[\w-]{0,24}(?:password|passwd|passphrase|(?<!by|com)pass|secret|token|(?:api|access|secret)[_-]?key)| -(?:password|token|(?:src|dest)?(?:store|key)pass)) +/i,
  ),
  { pattern: /( (?:-u ?|--(?:proxy-)?user[ =])["']?[^\s:]+:)(?!\d+(?:\s|$))[^\s"']+/g },
  // `aws configure set aws_secret_access_key …`, `npm config set //host/:_authToken …`
  after(/\bconfig(?:ure)? set \S{0,100}(?:password|secret|token|(?:api|access)[_-]?key) /i),
  { pattern: /( -pass(?:in|out)? ["']?pass:)[^\s"']+/g },
  // With -b the password follows the file and the user, and with -n there is no file.
  after(
    /\bhtpasswd(?=[\w -]{0,24}? -\w{0,8}b)(?![\w -]{0,24}? -\w{0,8}n)(?: -\w+| \d+){1,6}(?: [^\s-]\S{0,200}){2} /,
  ),
  after(
    /\bhtpasswd(?=[\w -]{0,24}? -\w{0,8}b)(?=[\w -]{0,24}? -\w{0,8}n)(?: -\w+| \d+){1,6} [^\s-]\S{0,200} /,
  ),
  ...PASSWORD_LEADS.map(([programs, lead]) =>
    after(
      new RegExp(String.raw`\b(?:${programs.source})(?:\.exe)?${EARLIER} ['"]?${lead.source}`),
      (word, text, end) => NO_PASSWORD.test(word) || isUsage(word, text, end),
    ),
  ),
]);

const FLAG = /(?<![\w-])--(?!no-|skip-)(\w[\w-]{1,48}) {1,8}(?=[^\s-])/g;
const VALUE = new RegExp(ARGUMENT, 'y');

/** The arguments of flags with any secret name. A word, a path or a count there is a setting: `--auth basic`, `--cookie ./jar`. */
export function findFlagValues(text: string, names: Names, spans: Span[]): void {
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
