// Programs that take a password after a short flag, or by its position.
import { after, isUsage } from './arguments.js';
import { lazy } from './lazy.js';
import { findShapes, type Shape, type Span } from './spans.js';

/** A program's earlier arguments. What follows `&&` or a pipe belongs to another program. */
const EARLIER = String.raw`(?:(?= )(?:(?! && | \| )[^\n]){1,200}?)??`;
/** Where the program's name is only an argument, as in `docker run --name mysql -p3306:3306`. */
const NO_PASSWORD = /^(?:\d{2,5}:\d{2,5}|ort|rotocol|rint|ath)$/;

/** Programs, and what stands before the password of each. One that needs no flag must also be in `COMMAND_HINT`. */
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

const anyProgram = lazy(
  () => new RegExp(`\\b(?:htpasswd|${PASSWORD_LEADS.map(([programs]) => programs.source).join('|')})[ .]`),
);

const shapes = lazy((): Shape[] => [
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

export function findProgramPasswords(text: string, spans: Span[]): void {
  if (anyProgram().test(text)) findShapes(shapes(), text, spans);
}
