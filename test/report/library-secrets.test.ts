// Tests secrets that libraries put into their errors and options, with no key name that marks them as secret.
import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import axios from 'axios';
import { parse } from 'csv-parse/sync';
import { toReport } from 'errhub';
import { buildSchema, graphql } from 'graphql';
import { describe, expect, test } from 'vitest';
import { run, scratch } from '../support/child.js';
import { closedPort } from '../support/mock-server.js';
import { thrownBy } from '../support/reports.js';

const S = 's3cr3tV4lue';
const R = '[redacted]';
const reported = (error, context) => JSON.stringify(toReport(error, context));
const contextOf = (context) => toReport('x', context).context;

describe('webhooks', () => {
  const TOKEN = 'aB3dE5fG7h'.repeat(7).slice(0, 68);
  const URLS = [
    `https://discord.com/api/webhooks/123456789012345678/${TOKEN}`,
    `https://hooks.slack.com/services/T024BE7LD/B024BE7LH/${TOKEN.slice(0, 24)}`,
    `https://hooks.slack.com/triggers/T024BE7LD/1234567890123/${TOKEN.slice(0, 32)}`,
    `https://hooks.zapier.com/hooks/catch/123456/${TOKEN.slice(0, 10)}/`,
    `https://acme.webhook.office.com/webhookb2/a@b/IncomingWebhook/${TOKEN.slice(0, 32)}/c`,
  ];

  test.each(URLS)("the path of %s is redacted in axios's error, apart from its host", async (url) => {
    const client = axios.create({ baseURL: await closedPort(), proxy: false });
    const error = await client.post(new URL(url).pathname).catch((failure) => failure);
    expect(reported(error)).toContain(R);
    expect(reported(error)).not.toContain(TOKEN.slice(0, 10));
  });

  test.each(URLS)('%s is redacted when it is percent-encoded', (url) => {
    const { next } = contextOf({ next: `/notify?to=${encodeURIComponent(url)}&page=2` });
    expect(next).toMatch(/\[redacted\]&page=2$/);
    expect(next).not.toContain(TOKEN.slice(0, 10));
  });

  test("Discord's id and token are recognized with no prefix, but ordinary paths stay", () => {
    expect(contextOf({ url: `123456789012345678/${TOKEN}` }).url).toBe(`123456789012345678/${R}`);
    const ordinary = {
      a: '/api/webhooks/12345678/delivery-attempts',
      b: '/channels/123456789012345678/messages',
    };
    expect(contextOf(ordinary)).toEqual(ordinary);
  });
});

describe('csv-parse', () => {
  const failure = (text) => thrownBy(() => parse(text, { columns: true, raw: true }));

  test.each([`ann,${S},extra`, `${S}`, `ann,${S}"x`, `ann,"${S}"x`, `ann,"${S}`])(
    'the row %s is redacted',
    (row) => {
      expect(reported(failure(`user,password\n${row}\n`))).not.toContain(S);
    },
  );

  test('a row with no secret column stays', () => {
    expect(toReport(failure('user,city\nann,Oslo,extra\n')).error.props.record).toEqual([
      'ann',
      'Oslo',
      'extra',
    ]);
  });
});

test("Mailgun's key is redacted, but not an ordinary key beside a user", () => {
  expect(
    contextOf({ a: { username: 'api', key: 'horsebattery' }, b: { user: 'ann', key: 'theme' } }),
  ).toEqual({
    a: { username: 'api', key: R },
    b: { user: 'ann', key: 'theme' },
  });
});

test.each([
  ['rsa', { modulusLength: 1024 }],
  ['ec', { namedCurve: 'P-256' }],
  ['ed25519', {}],
])('the private members of a JSON Web Key (%s) are redacted, and the public ones stay', (type, options) => {
  const { privateKey, publicKey } = generateKeyPairSync(type, options);
  const [jwk, shown] = [privateKey, publicKey].map((key) => key.export({ format: 'jwk' }));
  for (const form of [jwk, { keys: [jwk] }, JSON.stringify(jwk), inspect(jwk)]) {
    const text = reported('x', { form });
    for (const [name, value] of Object.entries(jwk))
      expect([name, text.includes(value)]).toEqual([name, name in shown]);
  }
});

describe('GraphQL', () => {
  const schema = buildSchema(
    'input Login { user: String, pin: Int } enum Kind { A } type Query { a(i: Int, s: String, l: Login, k: Kind): Int }',
  );

  test.each([
    ['($password: Int) { a(i: $password) }', { password: S }, S],
    ['($password: Int) { a(i: $password) }', { password: 'hunter' }, 'hunter'],
    ['($password: String) { a(s: $password) }', { password: 918273 }, '918273'],
    ['($password: String) { a(s: $password) }', { password: [S] }, S],
    ['($token: Kind) { a(k: $token) }', { token: S }, S],
    ['($login: Login) { a(l: $login) }', { login: { pin: S } }, S],
  ])('an invalid variable is redacted in query %s', async (query, variableValues, secret) => {
    const { errors } = await graphql({ schema, source: `query ${query}`, variableValues });
    expect(errors[0].message).toContain(secret);
    expect(reported(errors[0])).not.toContain(secret);
  });

  test("graphql 17's wording is recognized, and other variables stay", () => {
    const clean = (text) => toReport(text).message;
    expect(
      clean(`Variable "$l" has invalid value at .pin: Int cannot represent non-integer value: "${S}"`),
    ).not.toContain(S);
    expect(clean('Variable "$age" got invalid value "ten"')).toContain('ten');
  });

  test('a minified query keeps everything but its literal secrets', () => {
    const query = 'mutation($password:String!){login(password:$password){id}}';
    expect(contextOf({ query })).toEqual({ query });
    expect(reported('x', { query: `{login(password:"""${S}"""){id}}` })).not.toContain(S);
    expect(contextOf({ query: `mutation($token:String="${S}"){login(password:"${S}"){id}}` }).query).toBe(
      `mutation($token:String="${R}"){login(password:"${R}"){id}}`,
    );
  });
});

test('in an auth object, only the secrets are redacted', () => {
  expect(
    contextOf({
      auth: { user: 'mailer', pass: S, oauth: { custom: 'k9Xw2mQ7pL4z' }, list: ['p0Zt5nR8vB1y'] },
    }).auth,
  ).toEqual({
    user: 'mailer',
    pass: R,
    oauth: { custom: R },
    list: R,
  });
});

test.each([
  ['a backend', "consoleHandler({ redact: { values: ['plain words'] } })"],
  ['handlerWith', "handlerWith(noopHandler, { $redact: { values: ['plain words'] } })"],
])(
  'a value given to %s at set-up stays redacted in source lines, however many others follow',
  async (_, setUp) => {
    const file = join(scratch(), 'secret.js');
    writeFileSync(file, "connect('plain words');");
    const { stdout } = await run(`import { sourceOf } from 'errhub/backend'; ${setUp};
    for (let i = 0; i < 600; i++) {
      const context = { $redact: { values: ['other & ' + i] } };
      toReport('x', context); handlerWith(noopHandler, context);
    }
    console.log(sourceOf({ file: ${JSON.stringify(file)}, line: 1, column: 1 }).line);`);
    expect(stdout).toBe(`connect('${R}');\n`);
  },
);
