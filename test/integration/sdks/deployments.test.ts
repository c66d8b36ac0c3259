// Tests reports that are sent by a later release, and a release whose directory is deleted while it runs.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { close, handle } from 'errhub';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { backendFor, send } from '../../handlers/send.js';
import { VENDORS } from '../../handlers/vendors.js';
import { allowConcurrentTests, scratch } from '../../support/child.js';
import { mockServer } from '../../support/mock-server.js';
import { startProxy } from '../../support/proxy.js';
import { expectedStats } from '../../support/reports.js';

allowConcurrentTests();
afterEach(() => vi.unstubAllEnvs());

describe.each(VENDORS)('$subpath', (vendor) => {
  test('a report spooled by errhub 0.1.0 is sent, and is not attributed to the current release', async () => {
    const server = await mockServer(vendor.protocol);
    // The spooled files are addressed to port 1, so the proxy forwards them to the mock server's port.
    const proxy = await startProxy({ port: new URL(server.url).port });
    vi.stubEnv('http_proxy', proxy.url).stubEnv('no_proxy', 'none.test');
    const spool = { directory: scratch(), maxAgeMs: Number.MAX_SAFE_INTEGER };
    cpSync(join(import.meta.dirname, '../../handlers/fixtures/spooled-by-0.1.0'), spool.directory, {
      recursive: true,
    });
    await close(
      await backendFor(vendor, 'http://127.0.0.1:1', { spool, environment: 'live', release: '2' }),
      20_000,
    );
    expect(server.accepted.map(({ payload }) => vendor.read(payload))).toMatchObject([
      { links: ['Error: no stock'], context: { sku: 'A-1' }, deployment: ['live', undefined] },
    ]);
  });

  test('a spooled report keeps its release and environment, and gets no source lines from a later release', async () => {
    const server = await mockServer(vendor.protocol);
    const spool = scratch();
    server.fault = () => ({ status: 503 });
    const first = await backendFor(vendor, server.url, {
      spool,
      environment: 'canary',
      release: '1',
      onError() {},
    });
    handle(first, new Error('x')); // a line of the source
    await close(first, 0);
    server.fault = () => undefined;
    await close(await backendFor(vendor, server.url, { spool, environment: 'live', release: '2' }), 20_000);
    const { payload, text } = server.accepted.at(-1);
    expect(vendor.read(payload).deployment).toEqual(['canary', '1']);
    expect(text).not.toContain('a line of the source');
  });
});

test.concurrent.each(VENDORS)('$subpath delivers although the working directory is gone', async (vendor) => {
  const late = await mockServer(vendor.protocol);
  const code = `const { mkdtempSync, rmdirSync } = await import('node:fs');
    const directory = mkdtempSync(import.meta.dirname + '/release');
    process.chdir(directory);
    rmdirSync(directory);
    handle(backend, new Error('through the client'));
    const late = ${vendor.factory}(${JSON.stringify(vendor.credentials(late.url))});
    handle(late, new Error('from credentials'));
    await close(late, 20_000);`;
  const { stats } = await send(vendor.subpath, 'client', code);
  expect([stats, late.accepted.length]).toEqual([expectedStats({ delivered: 1 }), 1]);
});
