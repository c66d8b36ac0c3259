import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { joinErrors, toReport, withContext, withStack, wrap } from 'errhub';
import { describe, expect, test } from 'vitest';
import { root } from '../support/child.js';

const S = 's3cr3tV4lue';
const R = '[redacted]';
const clean = (text) => toReport(text).message;
const contextOf = (context) => toReport('x', context).context;
/** Splits a template into one test row per line. Within a row, `\n` stands for a line break. */
const rows = (strings) =>
  strings.raw[0]
    .trim()
    .split(/\n\s*/)
    .map((row) => row.replaceAll('\\n', '\n'));

test.each(rows`
  SELECT * FROM users WHERE note = '§'
  SELECT 1 FROM users WHERE '§' = note
  select id, '§' from users u where lower(u.note) like '§' and n = 7
  select "id" from "users" where ("note" = '§') - relation "users" does not exist
  select * from t where a = '§' - Unknown column 'a' in 'where clause'
  UPDATE users SET (a, b) = (E'§', 1)
  update users set note = "§" where id = 1
  DELETE FROM users WHERE note IN ('§', '', '§')
  INSERT INTO [dbo].[users] VALUES (N'§')
  INSERT INTO "my table" VALUES ('§'), ($$§$$)
  insert into t values (1, '§') - Duplicate entry '§' for key 'one_note'
  CALL log_in('§')
  EXEC log_in @p = '§'
  {"sql":"insert into t values ('§')","bindings":§
  Failed query: select 1\nparams: §
  INSERT INTO t VALUES ($1) -- PARAMETERS: §
  Failing row contains (§).
  Key (lower(note))=(§) already exists.
  invalid input value for enum role: "§"
  Incorrect integer value: '§' for column 'age' at row 1
  The duplicate key value is (§).
  E11000 duplicate key error index: note_1 dup key: { note: § }
  mariadb-dump -p§ shop
  mongosh -u ann -p § shop
  aws configure set aws_secret_access_key §
  vault login -token §
  sqlcmd -S db -P §
  htpasswd -b .htpasswd ann §
  htpasswd -B -C 10 -nb ann §
  smbclient //host/share -U ann%§
  curl -sSu ann:§ localhost
  sqlplus ann/§
  rabbitmqctl add_user ann §
  keytool -srcstorepass §
  deploy --api_key § --private-key § --creds §
  ann:§@tcp(db:3306)/shop
  jdbc:oracle:thin:ann/§@db:1521/shop
  Unable to parse ann:§ with URL
  machine db login ann password §
  Incorrect API key provided: §.
  Headers.append: "§" is an invalid header value.
  Content-Disposition: form-data; name="password"\n\n§\n--
  near "'§'": syntax error
  UPDATE OR REPLACE t SET a = '§'
  select a from t, u group by a having t.a ~ '§'
  openssl enc -pass pass:§
  {"password" "§"}
  <add key="Password" value="§"/>
  acmeKey: "§"
  https://discord.com/api/v10/webhooks/§
  https://discordapp.com/api/webhooks/§
`)('redacts the secret in %j, and nothing else', (template) => {
  expect(clean(template.replaceAll('§', () => S))).toBe(template.replaceAll('§', R));
});

test.each(rows`
  INSERT INTO t VALUES ('it''s §', 'a\'§', 'C:\', '§')
  INSERT INTO t VALUES ('O'§', '§
  Failed query: insert into t values ($1, $2)\nparams: [object Object],a\n§
  mysql -p'a §' shop
  Unexpected token 's', ..."assword": §"... is not valid JSON
  Unexpected token 'u', ..."§","a":u}" is not valid JSON
`)('redacts the secret in %j', (template) => {
  expect(clean(template.replaceAll('§', S))).not.toContain(S);
});

test.each(rows`
  auth: Unauthorized
  Bearer validation failed
  option --token is required
  required option '--token <token>' not specified
  use --password or --token to log in
  invalid:\npassword: must be at least 8 characters\ntoken: Required
  pg_dump --no-password shop --auth trust --cookie ./jar --bypass proxy1
  mysqldump shop | gzip && cp -pr a b
  docker run --name mongo -p 27017:27017 mongo
  running in --secure-auth mode, but
  mysql -h db -port 3306
  htpasswd -c .htpasswd ann failed
  /srv/sk-learn-model-training-pipeline/index.js ASIAPACIFICSOUTHEAST
  duplicate key: ord_1a2b3c4d5e
  select * from t where id = $1 - Cannot read properties of undefined (reading 'id')
  Please select a file from 'Documents'
  select one, two or 'three' from the list
  could not insert into table 'users'
  read from cache where key is 'x'
  invalid input syntax for type integer: "NaN"
  Key (id)=(7) already exists.
  Unexpected token '<', "<!DOCTYPE "... is not valid JSON
  Unexpected token 'o', ..." "count": oops}" is not valid JSON
  4242424242424241 1234567812345670 1700000000000 0.4242424242424242 550e8400-4242-4242-4242-424242424242
  task-list-item-checkbox-component hf_model_download_failed secret_key_base_missing_in_production
  sortKey=createdAt issueKey=PROJ-1234 nextPageToken=a1b2c3d4e5
`)('leaves %j alone', (text) => {
  expect(clean(text)).toBe(text);
});

test('redacts a plain-word password in the numbered lines that a parser quotes', () => {
  expect(clean('bad indentation\n 2 |   password: swordfish')).toBe(`bad indentation\n 2 |   password: ${R}`);
});

test('the colon that joins two messages is not treated as an assignment', () => {
  const inner = wrap(new Error('EAI_AGAIN2'), 'refresh token');
  const { message, error } = toReport(withContext(withStack(wrap(inner, 'auth')), {}));
  expect(message).toBe('auth: refresh token: EAI_AGAIN2');
  expect(error.stack.split('\n')[0]).toBe(`Error: ${message}`);
  expect(clean(joinErrors(inner, wrap(`password=${S}`, 'auth')))).toBe(
    `2 errors: refresh token: EAI_AGAIN2; auth: password=${R}`,
  );
});

describe('known token formats', () => {
  // The tokens are generated here, so that secret scanners do not flag this file.
  const random = (length) => 'aB3dE6gH9jK2mN5pQ8sT1vW4yZ7'.repeat(9).slice(0, length);
  const hex = (length) => '9f3c07be'.repeat(20).slice(0, length);
  const byPrefix =
    `glrt- glpat- gldt- xapp-1- xoxb- ya29. GOCSPX- ghp_ github_pat_ npm_ hf_ gsk_ r8_ xai- pplx- sk-ant-
    dckr_pat_ dop_v1_ shpat_ sntrys_ lin_api_ ntn_ figd_ hvs. dp.pt. pscale_pw_ sbp_ tskey- PMAK- NRAK- glsa_ pypi-Ag
    ATATT3 xkeysib- nfp_ sq0atp- AGE-SECRET-KEY-1 HRKU- fo1_ whsec_ rk_prod_ 1//0 123456789:AA abc8Q~`.split(
      /\s+/,
    );

  test.each([
    `ASIA${random(16).toUpperCase()}`,
    ...byPrefix.map((prefix) => prefix + random(48)),
    `SG.${random(22)}.${random(43)}`,
    `M${random(23)}.${random(6)}.${random(27)}`,
    `$2b$12$${random(53)}`,
    `$argon2id$v=19$m=65536,t=3,p=4$${random(22)}$${random(43)}`,
    `SK${hex(32)}`,
    `key-${hex(32)}`,
    `${hex(32)}-us12`,
    '4242 4242 4242 4242',
    '5555-5555-5555-4444',
    '3782 822463 10005',
    '6011111111111117',
  ])('redacts %s', (token) => {
    expect(clean(`sent ${token} to "x%20${token}"`)).toBe(`sent ${R} to "x%20${R}"`);
    expect(clean(token)).toBe(R);
  });

  test('redacts a card number of type number', () => {
    expect(contextOf({ a: 4242424242424242, b: 4242424242424241 })).toEqual({ a: R, b: 4242424242424241 });
  });
});

describe('key names and neighbouring fields', () => {
  test.each(['sendgrid_key', 'anthropicKey', 'decryptionKey', 'acmeKey'])('redacts %s', (key) => {
    expect(contextOf({ [key]: S })).toEqual({ [key]: R });
  });

  test.each(['tokensPerSecond', 'nextPageToken', 'jwtAlgorithm', 'creditCardLast4', 's3Key'])(
    'keeps %s',
    (key) => {
      expect(contextOf({ [key]: S })).toEqual({ [key]: S });
    },
  );

  test.each([
    [{ translationKey: 'cart.title', issueKey: 'SHOP-1234' }],
    [{ query: 'red shoes', params: { page: 2 } }],
    [{ path: '/oauth/token', data: 'x' }],
    [{ path: 'ssh', spawnargs: ['-p', '22', 'host'] }],
    [{ sql: 'select 1', params: [] }],
    [{ spawnargs: ['--no-password', 'shop'] }],
  ])('leaves %j alone', (context) => {
    expect(contextOf(context)).toEqual(context);
  });

  test.each([
    [{ path: '/usr/bin/mysqldump', spawnargs: ['-pa b', 'shop'] }, { spawnargs: [`-p${R}`, 'shop'] }],
    [{ path: 'sqlplus', spawnargs: ['ann/abc'] }, { spawnargs: [`ann/${R}`] }],
    [{ argv: ['redis-cli', '-a', 'abc', 'ping'] }, { argv: ['redis-cli', '-a', R, 'ping'] }],
    [{ command: ['HELLO', '3', 'AUTH', 'ann', 'abc'] }, { command: ['HELLO', R, R, R, R] }],
    [
      { text: 'select $1', values: ['abc'] },
      { text: 'select $1', values: R },
    ],
    [{ sql: "call f('abc')" }, { sql: `call f('${R}')` }],
    [{ keyPattern: { a: 1 }, keyValue: { a: 'abc' } }, { keyValue: R }],
    [{ errmsg: 'E11000', op: { a: 'abc' } }, { op: R }],
    [{ instancePath: '/password', keyword: 'type', data: 'abc' }, { data: R }],
    [{ path: [{ key: 'tokens' }, { key: 0 }], input: 'abc' }, { input: R }],
  ])('uses the neighbouring key or item to find the secret in %j', (context, expected) => {
    expect(contextOf(context)).toMatchObject(expected);
  });

  test('keeps an error under a secret key, but not its value', () => {
    const password = Object.assign(new Error('(abc) is too short'), { kind: 'minlength', value: 'abc' });
    expect(contextOf({ errors: { password } }).errors.password).toMatchObject({
      message: `(${R}) is too short`,
      props: { kind: 'minlength', value: R },
    });
  });
});

test("leaves alone the messages in Node's own source and in installed packages", () => {
  const require = createRequire(import.meta.url);
  const packages = [
    'axios',
    'express/lib/response.js',
    'fastify/lib/errors.js',
    'zod/v4/locales/en.cjs',
    'rollbar',
  ];
  const sources = [
    ...Object.entries(process.binding('natives')).flatMap(([name, code]) =>
      name.includes('deps/') ? [] : code,
    ),
    ...packages.map((name) => readFileSync(require.resolve(name), 'utf8')),
  ];
  const messages = new Set(
    sources.flatMap((code) => String(code).match(/(?<=')[A-Za-z][^'\n]*(?: [a-z]+){2}[^'\n]*(?=')/g) ?? []),
  );
  expect(messages.size).toBeGreaterThan(800);
  expect([...messages].filter((message) => clean(message) !== message)).toEqual([]);
});

// These inputs would take minutes if any redaction rule took quadratic time.
test.each(rows`
  sql: select "
  insert into a values ("a",
  insert into a values ('
  from a where
  Key (a)=(
  mysql -
  a.a@
  4241
  SG.a-
  , ..."
`)('finishes with a long text of %j', (unit) => {
  const text = `${unit} `.repeat(150_000 / unit.length);
  const options = { limits: { stringLength: 1e6, bytes: 1e8 }, redact: { personal: true } };
  expect(toReport('x', { text }, options).context.text).toContain(unit.slice(0, 3));
});

test("the build has nothing like an HTML comment, which SWC's minifier would rewrite even within a pattern", () => {
  const directory = join(root, 'dist/esm');
  const files = readdirSync(directory, { recursive: true }).filter((name) => name.endsWith('.js'));
  expect(files).not.toEqual([]);
  expect(files.filter((name) => readFileSync(join(directory, name), 'utf8').includes('<!--'))).toEqual([]);
});
