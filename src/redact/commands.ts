// Finds passwords in command lines, given either as one string or as an array of arguments.
import { safeGet } from '../internal/safe-access.js';
import type { KeyClassifier, Sensitivity } from './key-names.js';
import type { Field } from './redaction.js';
import { patternRule, type SecretPattern, type TextRule } from './rule.js';

/** Regex source for one command-line argument: a quoted string, or a word that does not start with `-`. */
const ARGUMENT = String.raw`(?:"[^"\n]*"?|'[^'\n]*'?|[^\s-]\S*)`;

/**
 * Matches a word that follows a flag in a help or error message, such as "is" in "--token is required", or
 * the placeholder in "--token <value>". Such a word is not a password.
 */
const USAGE_WORD =
  /^(?:<.*>\S*|is|are|was|must|can(?:not)?|and|or|to|for|with|when|if|in|of|mode|flag|option|argument|requires?|needs?)[,.:]?$/;
/**
 * Matches text after `-p` that is not a password: a port mapping, as in
 * `docker run --name mysql -p3306:3306`, or the rest of a longer flag, such as `-port` or `-path`.
 */
const NOT_A_PASSWORD = /^(?:\d{2,5}:\d{2,5}|ort|rotocol|rint|ath)$/;

/** Builds a pattern that redacts the command-line argument after `prefix`, which is regex source. */
function argumentAfter(prefix: string, flags = ''): SecretPattern {
  const unless = (word: string): boolean => USAGE_WORD.test(word) || NOT_A_PASSWORD.test(word);
  return { pattern: new RegExp(`(${prefix})${ARGUMENT}`, `g${flags}`), sensitivity: 'secret', unless };
}

/** Finds secrets after flags that mean the same in any program, such as `--password x` or `-u user:x`. */
const FLAGS = patternRule(/(?:^|[ '"])-[-a-z]| set /i, () => [
  // After a flag that ends in "auth", a lower-case word is a setting, as in `--auth trust`, so it is kept.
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

/**
 * Regex source for the arguments between a program's name and its password flag. The match stops at `&&` or
 * `|`, because the text after those belongs to another program.
 */
const EARLIER_ARGUMENTS = String.raw`(?:(?= )(?:(?! && | \| )[^\n]){1,200}?)??`;

/**
 * Lists programs that take a password after a short flag or as a positional argument. Each row has the
 * program names and the text just before the password, such as `-p` for `mysql -psecret`. If you add a
 * program that uses no flag, also add its name to the `precheck` pattern in {@link COMMANDS}, or commands
 * without a flag will not be scanned for it.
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
  // `htpasswd -b` takes the arguments `file user password`. With `-n` as well, it takes `user password`.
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
    precheck: / ['"]?-|rabbitmq|sql(?:plus|ldr)|pdp|rman\b/,
    find: (scan) => PROGRAMS.precheck.test(scan.text) && PROGRAMS.find(scan),
  },
];

/**
 * Finds passwords in an array of command-line arguments. Returns a map from the index of each argument that
 * contains a password to the offset where the password starts, and the label 'secret'.
 */
export function findPasswordArguments(
  list: unknown[],
  field: Field | undefined,
  classify: KeyClassifier,
): Map<number, [number, Sensitivity]> | undefined {
  const hasFlag = list.some((item) => typeof item === 'string' && (item[0] === '-' || item === 'set'));
  if (!hasFlag && field?.key !== 'spawnargs') return undefined;
  const program = ['path', 'file', 'spawnfile', 'command', 'cmd', 'program', 'bin'].map((key) =>
    safeGet(field?.holder, key),
  );
  // Build a command line for the rules to scan. Spaces and quotes inside an argument become `_`, so that each
  // argument is exactly one word and a match can be mapped back to its array index.
  const programName = program.find((value) => typeof value === 'string')?.slice(-100) ?? '';
  const words = [programName, ...list].map((item) => {
    const word = typeof item === 'string' || typeof item === 'number' ? String(item).slice(0, 200) : '?';
    return word.replace(/[\s"']/g, '_');
  });
  const text = words.join(' ');
  const found = new Map<number, [number, Sensitivity]>();
  const hide = (start: number): void => {
    const before = text.slice(0, start).split(' ');
    found.set(before.length - 2, [before.at(-1)?.length ?? 0, 'secret']);
  };
  for (const { precheck: hint, find } of COMMANDS)
    if (hint.test(text)) find({ text, key: undefined, classify, hide });
  return found;
}
