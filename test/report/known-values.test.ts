import { addBreadcrumb, runWithContext, toReport, wrap } from 'errhub';
import { afterEach, describe, expect, test, vi } from 'vitest';

const S = 's3cr3tV4lue';
const R = '[redacted]';
const failure = (message, props) => Object.assign(new Error(message), props);
const messageOf = (message, context, options) => toReport(new Error(message), context, options).message;

afterEach(() => vi.unstubAllEnvs());

describe('a value that is redacted in one place', () => {
  test.each([
    { password: S },
    { credentials: { user: 'ann', password: S } },
    { tokens: [S] },
    { issue: { path: ['user', 'password'], value: S } },
    { url: `/a?token=${S}` },
    { argv: ['--password', S] },
    { $request: { headers: { cookie: `theme=dark; sid=${S}` } } },
    { $request: { headers: { authorization: `Bearer ${S}` } } },
    { $request: { headers: { authorization: `Basic ${btoa(`ann:${S}`)}` } } },
  ])('is redacted everywhere in the report: %j', (context) => {
    const steering = { $request: { url: `/a/${S}` } };
    const report = runWithContext({}, () => {
      addBreadcrumb(`tried ${S}`, { with: S });
      return toReport(wrap(failure(`bad ${S}`, { [S]: [S] }), 'log in'), {
        before: S,
        ...steering,
        ...context,
      });
    });
    expect(report).toMatchObject({ message: `log in: bad ${R}`, breadcrumbs: [{ message: `tried ${R}` }] });
    expect(JSON.stringify(report)).not.toContain(S);
  });

  test('is redacted when it is JSON-escaped, URL-encoded or quoted in part', () => {
    const password = 'p@ss "w0rd"/é';
    expect(messageOf(`${JSON.stringify(password)} /${encodeURIComponent(password)}`, { password })).toBe(
      `"${R}" /${R}`,
    );
    expect(messageOf(`/${encodeURI(password)}`, { password })).toBe(`/${R}`);
    const token = 'aB3'.repeat(40);
    expect(messageOf(`bad ${token.slice(0, 64)}...`, { token })).toBe(`bad ${R}...`);
  });

  test('is not partly exposed by truncation', () => {
    for (let lead = 0; lead < 50; lead++) {
      const message = `${'a'.repeat(lead)} ${S} ${'b'.repeat(99)}`;
      expect(messageOf(message, { password: S }, { limits: { stringLength: 60 } })).not.toContain('s3');
    }
  });

  test('is not treated as a secret in the next report', () => {
    expect([messageOf(`a ${S}`, { password: S }), messageOf(`a ${S}`)]).toEqual([`a ${R}`, `a ${S}`]);
  });

  test.each([
    ['role "postgres" is missing', { password: 'postgres' }],
    ['cannot load node_modules/pg', { password: 'node_modules' }],
    ['order 1234 failed', { pin: 1234 }],
    ['it must be longer than that', { password: 'must be longer than that' }],
    ['Choose a longer one', { errors: { password: ['Choose a longer one'] } }],
    ['no such user: ann@example.com', { auth: { user: 'ann@example.com', password: S } }],
    ['no table order_items', { sql: 'select ?', params: ['order_items'] }],
    ['no column organisation2', { sql: 'select ?', fields: ['organisation2'] }],
    ['no order ord_1a2b3c4d', { orderId: 'ord_1a2b3c4d', sql: 'select ?', params: ['ord_1a2b3c4d'] }],
  ])('leaves %j alone beside %j', (message, context) => {
    expect(messageOf(message, context)).toBe(message);
  });

  test('is redacted within quotes, however short, if a validator rejected it', () => {
    const error = failure('"password" with value "a.c" is no abc', { path: ['password'], value: 'a.c' });
    expect(toReport(error).message).toBe(`"password" with value "${R}" is no abc`);
  });
});

describe('the environment', () => {
  test.each([
    ['DB_PASSWORD', S],
    ['ACME_KEY', S],
    ['TOKEN_HEADER', S],
    ['npm_config__authToken', S],
    ['DATABASE_URL', `postgres://app:${S}@db/shop`],
  ])('has a secret in %s, for as long as it is set', (name, value) => {
    const message = `refused ${S} at db/shop`;
    expect(messageOf(message)).toBe(message);
    vi.stubEnv(name, value);
    expect(messageOf(message)).toBe(`refused ${R} at db/shop`);
    vi.unstubAllEnvs();
    expect(messageOf(message)).toBe(message);
  });

  test.each([
    ['DB_PASSWORD', 'postgres'],
    ['PWD', '/Volumes/shop1'],
    ['GOOGLE_APPLICATION_CREDENTIALS', '/etc/shop/key.json'],
    ['GOOGLE_APPLICATION_CREDENTIALS', 'service-account.json'],
    ['SECRETS_DIR', 'config/secrets'],
    ['TOKEN_HEADER', 'Authorization'],
    ['TOKEN_SERVICE', 'http://tokens:8080'],
    ['npm_package_dependencies_jsonwebtoken', 'workspace:*'],
    ['DB_PASSWORD', process.cwd().slice(1)],
    ['JWT_AUDIENCE', 'api.example.com'],
    ['RELEASE', S],
  ])('has no secret in %s=%s', (name, value) => {
    vi.stubEnv(name, value);
    expect(messageOf(`no ${value}`)).toBe(`no ${value}`);
  });

  test('follows the key names in the `redact` option', () => {
    vi.stubEnv('SHOP_IBAN', S);
    expect(messageOf(S, {}, { redact: ['iban'] })).toBe(R);
    vi.stubEnv('TOKEN_ADDRESS', '0x1f9840a85d');
    expect(messageOf('0x1f9840a85d', {}, { redact: { allow: ['tokenAddress'] } })).toBe('0x1f9840a85d');
  });

  test('is not read for each report of a burst, but is read again after it', async () => {
    let readings = 0;
    const variables = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`V${index}`, 'x']));
    const real = process.env;
    process.env = new Proxy(variables, { ownKeys: (target) => ++readings && Reflect.ownKeys(target) });
    vi.spyOn(Date, 'now').mockReturnValue(Date.now());
    try {
      for (let index = 0; index < 1000; index++) toReport('x');
      expect(readings).toBeLessThan(50);
      await null;
      variables.API_KEY = S;
      expect(toReport(S).message).toBe(R);
    } finally {
      process.env = real;
    }
  });
});
