import { execFileSync } from 'node:child_process';
import axios from 'axios';
import { annotate, joinErrors, toReport, wrap } from 'errhub';
import { describe, expect, test } from 'vitest';
import { mockServer } from '../support/mock-server.js';
import { bytesOf, thrownBy } from '../support/reports.js';

const SECRET = 's3cr3tV4lue';
const R = '[redacted]';
const contextOf = (context, options) => toReport(new Error('x'), context, options).context;

describe('redaction by key name', () => {
  test.each(
    `password PASSWORD PaSsWoRd db_password dbpassword passwordHash password_confirmation passwd pwd dbPass passphrase
    apiKey apikey API_KEY X-Api-Key api.key STRIPE_KEY x-functions-key privateKey secretAccessKey SECRET_KEY_BASE
    client_secret token accessToken refresh_token x-amz-security-token tokens jwt Authorization proxy-authorization
    auth authHeader Cookie Set-Cookie credentials sessionId PHPSESSID X-Hub-Signature-256 cardNumber cvv ssn otp
    dbpass basicauth otpCode cardNo passcode privKey privateKeyPem authCode code_verifier _csrf SAMLResponse client_assertion
    RATELIMIT_REDIS_PASSWORD ratelimit_secret x-ratelimit-bypass-token ratelimit_api_tokens
    AZURE_STORAGE_KEY SSHPASS recoveryCodes backup_code`.split(/\s+/),
  )('redacts %s', (key) => {
    expect(contextOf({ a: [{ [key]: SECRET }], b: new Map([[key, { nested: SECRET }]]) })).toEqual({
      a: [{ [key]: R }],
      b: { [key]: /^(?:auth|authorization|cookie)$/i.test(key) ? { nested: R } : R },
    });
  });

  test.each(
    `author authority tokenCount tokenType tokenizer passenger bypass compass passRate secretary secretName keyboard key
    cacheKey primaryKey PARTITION_KEY x-idempotency-key publicKey accessKeyId passwordLength tokenExpiresAt shipping
    session userId email code design x-ratelimit-reset-tokens tokensRemaining authorizationAmount
    x-ratelimit-limit-tokens x-ratelimit-remaining-tokens anthropic-ratelimit-input-tokens-reset
    anthropic-ratelimit-tokens-remaining x-ratelimit-reset storageKey pat`.split(/\s+/),
  )('keeps %s', (key) => {
    expect(contextOf({ [key]: 'plain' })).toEqual({ [key]: 'plain' });
  });

  test('redacts a personal access token', () => {
    expect(contextOf({ AZURE_DEVOPS_EXT_PAT: 'Zq8xK2mPv9Lw4Rt7Yb3N' })).toEqual({ AZURE_DEVOPS_EXT_PAT: R });
  });

  test('keeps harmless values under secret key names', () => {
    const harmless = { hasPassword: true, token: null, apiKey: '', maxTokens: 100 };
    expect(contextOf({ ...harmless, pin: 1234 })).toEqual({ ...harmless, pin: R });
  });

  test.each([
    [
      { rawHeaders: ['Host', 'a', 'Authorization', SECRET] },
      { rawHeaders: ['Host', 'a', 'Authorization', R] },
    ],
    [{ pairs: [['x-api-key', SECRET]] }, { pairs: [['x-api-key', R]] }],
    [{ argv: ['--password', SECRET, '--host', 'db'] }, { argv: ['--password', R, '--host', 'db'] }],
    [{ env: [{ name: 'DB_PASSWORD', value: SECRET }] }, { env: [{ name: 'DB_PASSWORD', value: R }] }],
    [{ issue: { path: 'password', value: SECRET } }, { issue: { path: 'password', value: R } }],
    [
      { issue: { path: ['user', 'password'], input: SECRET } },
      { issue: { path: ['user', 'password'], input: R } },
    ],
    [
      { params: { key: SECRET }, key: 'k' },
      { params: { key: R }, key: 'k' },
    ],
    [{ argv: ['-u', `ann:${SECRET}`, '-u', '0:0'] }, { argv: ['-u', R, '-u', '0:0'] }],
    [{ fields: ['password', 'email'] }, { fields: ['password', 'email'] }],
  ])('uses the neighbouring key or item to find the secret in %j', (context, expected) => {
    expect(contextOf(context)).toEqual(expected);
  });

  test('combines extra key names from the option and from $redact', () => {
    const error = annotate(new Error('bad iban=DE89 and x'), { $redact: ['iban'] });
    const report = toReport(
      error,
      { $redact: /^dob$/g, userIBAN: 1, dob: 2, a: { dob: 3 }, tax_id: 4, ok: 5 },
      { redact: ['taxId'] },
    );
    expect(report.context).toEqual({ userIBAN: R, dob: R, a: { dob: R }, tax_id: R, ok: 5 });
    expect(report.message).toBe(`bad iban=${R} and x`);
  });

  test("follows the $redact of an aggregate's member", () => {
    const member = wrap(new Error(`bad iban=${SECRET}`), 'y', { iban: SECRET, $redact: ['iban'] });
    expect(JSON.stringify(toReport(joinErrors(member, 'other')))).not.toContain(SECRET);
  });

  test('the message built for a thrown object does not expose its secret value', () => {
    expect(JSON.stringify(toReport(wrap({ path: 'password', value: SECRET }, 'x')))).not.toContain(SECRET);
  });

  test('can be turned off', () => {
    const context = {
      password: SECRET,
      note: `Bearer ${SECRET}`,
      command: { name: 'hello', args: [SECRET] },
    };
    expect(contextOf(context, { redact: false })).toEqual(context);
  });
});

describe('redaction by text pattern', () => {
  test.each([
    'sent Bearer § to api',
    'sent Basic § to api',
    'postgres://app:§@db:5432/x',
    'redis://:§@cache',
    'https://§@o1.ingest.example/1',
    'GET /a?page=2&access_token=§&b=1',
    'GET /a?key=§',
    '/a?user%5Bpassword%5D=§&x=1',
    '/a?next=%2Fb%3Ftoken%3D§',
    '/blob?sv=1&sig=§',
    '/obj?X-Amz-Signature=§',
    'login failed: password=§ user=ann',
    'Server=db;Password=§;User Id=sa',
    'PGPASSWORD=§ psql',
    '{"user":"ann","password":"§"}',
    '{"body":"{\\"client_secret\\":\\"§\\"}"}',
    "{ token: '§', a: 1 }",
    "Map { 'token' => '§' }",
    '{"name":"Authorization","value":"§"}',
    'GET / HTTP/1.1\r\nX-Api-Key: §\r\nHost: a',
    'rejected with token: § today',
    'aws_secret_access_key = §',
    'mysql --password § db',
    'curl -u ann:§ host',
    "CREATE USER a IDENTIFIED BY '§'",
    '<Password>§</Password>',
    'https://hooks.slack.com/services/§',
    'nats://§@host',
    '/a?to=amqp%3A%2F%2Fapp%3A§%40db',
    'data=%7B%22password%22%3A%22§%22%7D',
    'code=§&grant_type=x',
    'Invalid API key: §',
    "UPDATE u SET `password`\t=   '§'",
    'Key (api_key)=(§) already exists',
    'mysql -h db -p§ shop',
    'redis-cli -a § ping',
  ])('redacts the secret in %j, and nothing else', (template) => {
    const [text, expected] = [SECRET, R].map((value) => template.replace('§', value));
    const report = toReport(wrap(new Error(text), 'outer'), { text });
    expect([report.context.text, report.error.cause.message]).toEqual([expected, expected]);
    expect(JSON.stringify(report)).not.toContain(SECRET);
  });

  test.each([
    ['mongodb://app:p@ss/w#rd@db/x', /p@ss|w#rd/],
    ['postgres://app:pa/ss@db/x', /pa\/|ss@/],
    ['Cookie: theme=dark; sid=abc', /abc/],
    ['sent Authorization: Token abc123def', /abc123def/],
    ['password: swordfish', /swordfish/],
    ['login with password: 87654321 refused', /87654321/],
    ['postgres://app:123456/rest@db', /123456|rest/],
    ['Server=x;Password=two words;Uid=a', /two|words/],
    ['sent Authorization: Token abcdef', /abcdef/],
    ['password="two words" next', /two|words/],
    ['password=a&b;c next', /a&b|;c/],
    ['{"credentials":{"a":"]}","b":["deep"]},"ok":1}', /deep/],
    ['{"pin":123456}', /123456/],
    ['jwt eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.c2lnbmF0dXJl bad', /eyJ|c2ln/],
    ['-----BEGIN RSA PRIVATE KEY-----\nMIIEow\nIBAAKC\n-----END RSA PRIVATE KEY-----', /MIIEow|IBAAKC/],
    ['-----BEGIN PRIVATE KEY-----\nMIIEow', /MIIEow/],
    [`Invalid API Key provided: sk_${'live'}_abcdefgh1234`, /abcdefgh/],
  ])('redacts the secret in %j', (text, secret) => {
    const report = toReport(wrap(new Error(text), 'outer'), { [text]: 1 });
    expect(JSON.stringify({ ...report, id: '' })).not.toMatch(secret);
    expect(report.error.cause.stack).toContain('redaction.test.ts');
  });

  test.each([
    'refresh token: connect ECONNREFUSED 127.0.0.1:5432',
    'hash password: out of memory',
    'invalid token: expired',
    'check authorization: permission denied',
    "Unexpected token '<', is not valid JSON",
    'Bearer token missing',
    'Basic authentication failed on the basic plan',
    'http://localhost:4873/@scope/pkg?email=a@example.com',
    'postgres://app@db:5432/x ssh://git@host/repo',
    '    at sign (/app/node_modules/@auth/token.js:120:15)',
    'max_tokens=100 tokenCount=5 author=ann page=2 hasPassword=true',
    'duplicate key value: Key (id)=(7) exists, status code=500',
    'const token = await getToken();',
    'GET http://token-service:8080/v1/users?id=7',
    'get token: https://auth.example.com/oauth returned 500',
    'load credentials: /etc/shop/production1.json',
    'refresh token: 10.0.0.5:443 refused',
    'authorization: the service is down',
    '<Key>photos/a.png</Key>',
  ])('leaves %j alone', (text) => {
    expect(toReport(text).message).toBe(text);
  });

  test.each([
    ['a URL', (secret) => `postgres://app:${secret}@db`],
    ['a JWT', (secret) => `eyJ${secret}.a.b`],
    ['a quoted value', (secret) => `"password":"${secret}"`],
    ['a bearer token', (secret) => `Bearer ${secret}`],
  ])('never exposes part of %s, wherever the text is truncated', (_, shape) => {
    for (const length of [12, 3000]) {
      for (let lead = 0; lead < 120; lead++) {
        const text = `${'a'.repeat(lead)} ${shape('Z'.repeat(length))} ${'b'.repeat(200)}`;
        const shown = contextOf({ text }, { limits: { stringLength: 100 } }).text;
        expect(shown).not.toContain('Z');
        expect(shown.length).toBeLessThanOrEqual(100);
      }
    }
  });
});

describe('real clients', () => {
  test('an axios error keeps the method, URL and status, and no copy of the token', async () => {
    const server = await mockServer('webhook', { status: 502, headers: { 'set-cookie': `sid=${SECRET}` } });
    const config = { headers: { Authorization: `Bearer ${SECRET}` }, params: { api_key: 'k' }, proxy: false };
    const error = await axios
      .post(`${server.url}/pay`, { password: SECRET }, config)
      .catch((caught) => caught);
    expect(error.request._header).toContain(SECRET);
    const report = toReport(wrap(error, 'pay'));
    expect(JSON.stringify(report)).not.toContain(SECRET);
    expect(report.error.cause.props).toMatchObject({
      status: 502,
      config: { method: 'post', url: `${server.url}/pay` },
    });
    expect(bytesOf(report)).toBeLessThan(8000);
  });

  test("an invalid URL's error has no password", () => {
    const report = toReport(thrownBy(() => new URL('postgres://app:s3cret@db:bad/x')));
    expect(report.error.props.input).toBe(`postgres://app:${R}@db:bad/x`);
  });

  test.each([
    { command: { name: 'auth', args: ['app', SECRET] } },
    { command: { name: 'hello', args: ['3', 'AUTH', 'app', SECRET] } },
    { command: 'AUTH', args: [SECRET] },
  ])("a Redis client's error with %j has no password", (props) => {
    expect(JSON.stringify(toReport(Object.assign(new Error('WRONGPASS'), props)))).not.toContain(SECRET);
  });

  test("a failed child process's error has no password", () => {
    const error = thrownBy(() =>
      execFileSync('./no-such-program', ['--token', SECRET, `--api-key=${SECRET}`]),
    );
    expect(toReport(error).error.props.spawnargs).toEqual(['--token', R, `--api-key=${R}`]);
  });
});
