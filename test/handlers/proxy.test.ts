// Backends created from credentials follow the proxy environment variables. All traffic stays on loopback.
import { close, handle } from 'errhub';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { agentFor } from '../../handlers/vendors/proxy.js';
import { TunnelAgent } from '../../handlers/vendors/proxy-agents.js';
import { run } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { startProxy } from '../support/proxy.js';
import { captureStderr } from '../support/stderr.js';
import { backendFor } from './send.js';
import { backendSource, KEY, VENDORS } from './vendors.js';

beforeEach(() => {
  for (const name of ['http_proxy', 'https_proxy', 'no_proxy'])
    vi.stubEnv(name, '').stubEnv(name.toUpperCase(), '');
});
afterEach(() => vi.unstubAllEnvs());

describe.each(VENDORS)('$subpath', (vendor) => {
  async function sendTwo(url, options) {
    const backend = await backendFor(vendor, url, options);
    handle(backend, 'a');
    handle(backend, 'b');
    return close(backend, 20_000);
  }

  test('goes through HTTP_PROXY with its credentials, unless NO_PROXY lists the host', async () => {
    const [server, proxy] = [await mockServer(vendor.protocol), await startProxy()];
    vi.stubEnv('HTTP_PROXY', proxy.url.replace('//', '//ann:p%40ss@'));
    expect(await sendTwo(server.url)).toBe(true);
    vi.stubEnv('NO_PROXY', 'example.com, 127.0.0.1');
    expect(await sendTwo(server.url)).toBe(true);
    const seen = { method: 'POST', target: expect.stringContaining(server.url), user: 'ann:p@ss' };
    expect([proxy.requests, server.accepted.length]).toEqual([[seen, seen], 4]);
  });

  test('asks HTTPS_PROXY for a tunnel without sending it the key, and reports a refusal', async () => {
    const proxy = await startProxy({ refuseWith: 407 });
    vi.stubEnv('https_proxy', proxy.url);
    const onError = vi.fn();
    expect(await sendTwo('https://127.0.0.1:1', { retries: 0, onError })).toBe(false);
    expect(proxy.requests[0]).toEqual({ method: 'CONNECT', target: '127.0.0.1:1', user: '' });
    expect(onError.mock.calls[0][0].message).toContain('the proxy responded with HTTP 407');
    expect(onError.mock.calls[0][0].message).not.toContain(KEY);
  });

  test("goes direct for a range in NO_PROXY, which Node's own proxy support does not know", async () => {
    const [server, proxy] = [await mockServer(vendor.protocol), await startProxy()];
    const env = { NODE_USE_ENV_PROXY: '1', http_proxy: proxy.url, no_proxy: '127.0.0.0/8' };
    await run(`${backendSource(vendor, 'credentials', server.url)} handle(backend, 'x');`, { env });
    expect([proxy.requests.length, server.accepted.length]).toEqual([0, 1]);
  });

  test('treats a proxy value without a scheme as an http proxy', async () => {
    const [server, proxy] = [await mockServer(vendor.protocol), await startProxy()];
    vi.stubEnv('http_proxy', new URL(proxy.url).host);
    expect([await sendTwo(server.url, { retries: 0 }), proxy.requests.length]).toEqual([true, 2]);
  });

  test.each(['socks5://ann:hunter2@127.0.0.1:1', 'not a URL'])(
    'warns about the proxy value %s without printing it, and sends directly',
    async (value) => {
      const [server, stderr] = [await mockServer(vendor.protocol), captureStderr()];
      vi.stubEnv('http_proxy', value);
      expect(await sendTwo(server.url, { retries: 0 })).toBe(true);
      const { host } = new URL(server.url);
      expect(stderr.join('')).toBe(
        `errhub: HTTP_PROXY is not an http or https URL, so ${host} is reached directly\n`,
      );
    },
  );
});

// This test only creates an agent. It opens no connection.
test.each([
  ['*', 'https://a.test', true],
  ['a.test', 'https://api.A.test', true],
  ['.a.test', 'https://a.test', true],
  ['*.a.test', 'https://api.a.test', true],
  ['a.test', 'https://aa.test', false],
  ['b.test,', 'https://a.test.', false],
  ['a.test:443', 'https://a.test', true],
  ['a.test:8443', 'https://a.test', false],
  ['127.0.0.0/8', 'https://127.1.2.3', true],
  ['127.0.0.0/24', 'https://127.1.2.3', false],
  ['127.0.0.0/99', 'https://127.1.2.3', false],
  ['::1', 'https://[::1]:9', true],
  ['[::1]:9', 'https://[::1]:9', true],
])('NO_PROXY=%s exempts %s: %s', (list, url, isExempt) => {
  vi.stubEnv('HTTPS_PROXY', '127.0.0.1:1').stubEnv('NO_PROXY', list);
  expect(!(agentFor(url) instanceof TunnelAgent)).toBe(isExempt);
});
