import { close, handle } from 'errhub';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { mockServer } from '../support/mock-server.js';
import { thrownBy } from '../support/reports.js';
import { KEY, VENDORS, vendorNamed } from './vendors.js';

describe.each(VENDORS)('$subpath', async (vendor) => {
  const create = (await import(/* @vite-ignore */ `errhub/${vendor.subpath}`))[vendor.factory];
  const good = vendor.credentials('http://127.0.0.1:1');

  test.each(Object.keys(good))(
    'a missing, empty or malformed %s is rejected without printing its value',
    (name) => {
      for (const bad of ['', '  ', 'not valid!', null, {}, ...(name === 'endpoint' ? [] : [undefined])]) {
        const error = thrownBy(() => create({ ...good, [name]: bad }));
        expect(error).toBeInstanceOf(TypeError);
        expect(error.message).toContain(`${name} must be`);
        expect(error.message).not.toContain('not valid!');
      }
    },
  );

  test.each([
    [undefined, 'options must be'],
    [{ client: {} }, 'client must be'],
    [{ ...good, release: 1 }, 'release must be'],
    [{ ...good, concurrency: 0 }, 'concurrency must be'],
    [{ ...good, limits: 5 }, 'limits must be'],
    [{ ...good, enviroment: 'x' }, 'unknown option enviroment'],
    [{ ...good, client: { captureEvent() {}, getDsn() {} } }, 'must be left out when client is given'],
  ])('bad options are named: %#', (options, message) => {
    expect(() => create(options)).toThrow(message);
  });

  test('spaces and a newline around the credentials, and a project id as a string, are accepted', async () => {
    const server = await mockServer(vendor.protocol);
    const padded = Object.entries(vendor.credentials(server.url)).map(([name, value]) => [
      name,
      ` ${value}\n`,
    ]);
    const backend = create(Object.fromEntries(padded));
    handle(backend, 'x');
    expect(await close(backend, 20_000)).toBe(true);
    const [{ url, headers }] = server.accepted;
    expect(`${url} ${Object.values(headers).join(' ')} `).toMatch(new RegExp(`[= ]${KEY}[& ]`));
  });
});

test.each([
  ['bugsnag', '@bugsnag/js', '@bugsnag/js 7 to 9'],
  ['rollbar', 'rollbar', 'rollbar 2.26 or 3'],
  ['airbrake', '@airbrake/node', '@airbrake/node 2'],
  ['airbrake-js', 'airbrake-js', 'airbrake-js 1.6'],
])('%s refuses an SDK that cannot work, and names the versions that do', async (subpath, sdk, versions) => {
  const { factory, credentials } = vendorNamed(subpath);
  class Old {}
  vi.resetModules().doMock(sdk, () => ({ default: Old, Notifier: Old }));
  onTestFinished(() => void vi.doUnmock(sdk));
  const create = (await import(/* @vite-ignore */ `errhub/${subpath}`))[factory];
  expect(() => create(credentials('http://127.0.0.1:1'))).toThrow(`the installed SDK must be ${versions}`);
  expect(() => create({ client: new Old() })).toThrow(`, from ${versions}`);
});
