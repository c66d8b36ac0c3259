// Passwords on command lines, whether those are one text or a list of arguments.
import { safeGet } from '../internal/safe-access.js';
import type { KeyClassifier, Sensitivity } from './key-names.js';
import type { Field } from './redaction.js';
import { patternRule, type SecretPattern, type TextRule } from './rule.js';

const ARGUMENT = String.raw`(?:"[^"\n]*"?|'[^'\n]*'?|[^\s-]\S*)`;

/** What a sentence about a flag goes on with: "--token is required", "use --password or --token to log in". */
const USAGE_WORD =
  /^(?:<.*>\S*|is|are|was|must|can(?:not)?|and|or|to|for|with|when|if|in|of|mode|flag|option|argument|requires?|needs?)[,.:]?$/;
/**
 * What follows `-p` and is no password: a port mapping, as in `docker run --name mysql -p3306:3306`, or the rest of
 * `-port`.
 */
const NOT_A_PASSWORD = /^(?:\d{2,5}:\d{2,5}|ort|rotocol|rint|ath)$/;

/** The argument that follows `lead`. */
function argumentAfter(prefix: string, flags = ''): SecretPattern {
  const unless = (word: string): boolean => USAGE_WORD.test(word) || NOT_A_PASSWORD.test(word);
  return { pattern: new RegExp(`(${prefix})${ARGUMENT}`, `g${flags}`), sensitivity: 'secret', unless };
}

const FLAGS = patternRule(/(?:^|[ '"])-[-a-z]| set /i, () => [
  // After `--auth` and its like, a plain word is a setting.
  {
    ...argumentAfter(String.raw`(?<![\w-])--(?!no-|skip-)(?<name>\w[\w-]{1,48}) {1,8}`),
    unless: (word, { groups }) =>
      USAGE_WORD.test(word) || (/auth$/.test(groups?.name ?? '') && /^[a-z]+\W?$/.test(word)),
  },
  argumentAfter(' -(?!pass )(?<name>[a-z]{4,16}) +'),
  argumentAfter(' -(?:src|dest)?(?:store|key)pass +'),
  argumentAfter(String.raw`\bconfig(?:ure)? set (?<name>\S{1,100}) `),
  { pattern: /( (?:-u ?|--(?:proxy-)?user[ =])["']?[^\s:]+:)(?!\d+(?:\s|$))[^\s"']+/g },
  { pattern: /( -pass(?:in|out)? ["']?pass:)[^\s"']+/g },
]);

/** A program's earlier arguments. What follows `&&` or a pipe belongs to another program. */
const EARLIER_ARGUMENTS = String.raw`(?:(?= )(?:(?! && | \| )[^\n]){1,200}?)??`;

/**
 * Programs that take a password after a short flag or by its position, and what stands before it. One without a flag
 * needs a hint.
 */
const PASSWORD_PREFIXES: [programs: RegExp, prefix: RegExp][] = [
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

const ANY_PROGRAM = new RegExp(
  String.raw`\b(?:htpasswd|${PASSWORD_PREFIXES.map(([programs]) => programs.source).join('|')})[ .]`,
);

const PROGRAMS = patternRule(ANY_PROGRAM, () => [
  // With -b the password follows the file and the user, and with -n there is no file.
  argumentAfter(
    String.raw`\bhtpasswd(?=[\w -]{0,24}? -\w{0,8}b)(?![\w -]{0,24}? -\w{0,8}n)(?: -\w+| \d+){1,6}(?: [^\s-]\S{0,200}){2} `,
  ),
  argumentAfter(
    String.raw`\bhtpasswd(?=[\w -]{0,24}? -\w{0,8}b)(?=[\w -]{0,24}? -\w{0,8}n)(?: -\w+| \d+){1,6} [^\s-]\S{0,200} `,
  ),
  ...PASSWORD_PREFIXES.map(([programs, prefix]) =>
    argumentAfter(String.raw`\b(?:${programs.source})(?:\.exe)?${EARLIER_ARGUMENTS} ['"]?${prefix.source}`),
  ),
]);

export const COMMANDS: TextRule[] = [
  FLAGS,
  {
    hint: / ['"]?-|rabbitmq|sql(?:plus|ldr)|pdp|rman\b/,
    find: (scan) => PROGRAMS.hint.test(scan.text) && PROGRAMS.find(scan),
  },
];

/** For each argument that holds a password, by its index, where in it the password starts. */
export function findArguments(
  list: unknown[],
  field: Field | undefined,
  classify: KeyClassifier,
): Map<number, [number, Sensitivity]> | undefined {
  const hasFlag = list.some((item) => typeof item === 'string' && (item[0] === '-' || item === 'set'));
  if (!hasFlag && field?.key !== 'spawnargs') return undefined;
  const program = ['path', 'file', 'spawnfile', 'command', 'cmd', 'program', 'bin'].map((key) =>
    safeGet(field?.holder, key),
  );
  // An argument is one word, whatever is in it.
  const words = [program.find((value) => typeof value === 'string')?.slice(-100) ?? '', ...list].map(
    (item) =>
      typeof item === 'string' || typeof item === 'number'
        ? String(item)
            .slice(0, 200)
            .replace(/[\s"']/g, '_')
        : '?',
  );
  const text = words.join(' ');
  const found = new Map<number, [number, Sensitivity]>();
  const hide = (start: number): void => {
    const before = text.slice(0, start).split(' ');
    found.set(before.length - 2, [before.at(-1)?.length ?? 0, 'secret']);
  };
  for (const { hint, find } of COMMANDS) if (hint.test(text)) find({ text, key: undefined, classify, hide });
  return found;
}
