// End-to-end tests of sending to an https service through HTTPS_PROXY. They need `openssl` for a certificate.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer as createPlainServer } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { backendSource, summarySource, VENDORS } from '../handlers/vendors.js';
import { jsonLines, run, scratch } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { startProxy } from '../support/proxy.js';
import { expectedStats } from '../support/reports.js';
import { sh } from './project.js';

/** Puts TLS in front of a mock server. */
async function secured(server) {
  const directory = scratch();
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(directory, name));
  const request =
    'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1'.split(' ');
  await sh(directory, 'openssl', ...request, '-keyout', key, '-out', cert);
  const front = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (socket) => {
    const back = connect(Number(new URL(server.url).port), '127.0.0.1').on('error', () => {});
    socket
      .on('error', () => {})
      .pipe(back)
      .pipe(socket);
  });
  await once(front.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void front.close());
  return { url: `https://127.0.0.1:${front.address().port}`, cert };
}

test.each(VENDORS)(
  '$subpath: one tunnel serves two reports, and the certificate is checked',
  async (vendor) => {
    const [server, proxy] = [await mockServer(vendor.protocol), await startProxy()];
    const { url, cert } = await secured(server);
    const code = `${backendSource(vendor, 'credentials', url, { concurrency: 1, retries: 0 })}
    handle(backend, 'a'); handle(backend, 'b'); ${summarySource()}`;
    const env = { https_proxy: proxy.url, no_proxy: 'none.test' };

    const trusting = await run(code, { env: { ...env, NODE_EXTRA_CA_CERTS: cert } });
    expect(jsonLines(trusting.stdout)[0].stats).toEqual(expectedStats({ delivered: 2 }));
    expect(proxy.requests).toMatchObject([{ method: 'CONNECT', target: new URL(url).host }]);

    expect((await run(code, { env })).stderr).toContain('self-signed certificate');
    expect(server.accepted).toHaveLength(2);
  },
);

test.each(VENDORS)(
  '$subpath: a proxy that never responds does not keep the process alive',
  async (vendor) => {
    const silent = createPlainServer((socket) => socket.resume().on('error', () => {}));
    await once(silent.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void silent.close());
    const source = backendSource(vendor, 'credentials', 'https://127.0.0.1:1', { sendTimeoutMs: 600_000 });
    const { code, stderr } = await run(`${source} handle(backend, 'a');`, {
      env: { https_proxy: `127.0.0.1:${silent.address().port}`, no_proxy: 'none.test' },
    });
    expect([code, stderr]).toEqual([0, expect.stringContaining('1 report unsent at exit')]);
  },
);
