import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { run, start } from '../support/child.js';
import { closedPort, mockServer, webhookSource } from '../support/mock-server.js';

const burst = (backend, count) =>
  `const backend = ${backend}; for (let i = 0; i < ${count}; i++) handle(backend, 'e' + i);`;

test('a script that ends normally delivers its reports, even after a retry and a blocked event loop', async () => {
  const server = await mockServer('webhook', { status: 503 });
  const blocking = 'await null; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3200);';
  const { code, stderr } = await run(burst(webhookSource(server.url), 50) + blocking);
  expect([code, stderr, server.accepted.length]).toEqual([0, '', 50]);
});

// The timeout and the retry count are so large that the test times out if the script waits for them.
const STUBBORN = { sendTimeoutMs: 600_000, retries: 1000 };

test('a service that hangs does not keep a script alive, and a warning counts the unsent reports', async () => {
  const server = await mockServer('webhook');
  server.fault = () => 'hang';
  const { code, stderr } = await run(burst(webhookSource(server.url, STUBBORN), 20));
  expect([code, stderr]).toEqual([0, 'errhub: webhook: 20 reports unsent at exit: no response yet\n']);
});

test('a service that refuses connections does not keep a script alive', async () => {
  const { stderr } = await run(burst(webhookSource(await closedPort(), STUBBORN), 1000));
  expect(stderr).toMatch(/^errhub: webhook: 1000 reports unsent at exit: fetch failed: connect ECONNREFUSED/);
});

test.runIf(process.platform === 'linux')('a stalled connection does not keep a script alive', async () => {
  // A stopped server with a full listen backlog silently drops new connections, as a firewall would.
  const server = start(`import { createServer } from 'node:net';
    const server = createServer().listen({ port: 0, host: '127.0.0.1', backlog: 1 }, () => console.log(server.address().port));`);
  const port = Number(await server.ready);
  server.child.kill('SIGSTOP');
  const fillers = [1, 2].map(() => connect(port, '127.0.0.1').on('error', () => {}));
  onTestFinished(() => fillers.forEach((socket) => void socket.destroy()));
  await Promise.all(fillers.map((socket) => once(socket, 'connect')));

  const backend = `sentryHandler({ dsn: 'http://key@127.0.0.1:${port}/1', ...${JSON.stringify(STUBBORN)} })`;
  const { stderr } = await run(`import { sentryHandler } from 'errhub/sentry'; ${burst(backend, 500)}`);
  expect(stderr).toMatch(/500 reports unsent at exit: no connection within/);
});

test('process.exit warns about unsent reports, including one created during the exit', async () => {
  const { stderr } = await run(`${burst(webhookSource(await closedPort()), 2)}
    process.on('exit', () => handle(backend, 'last'));
    process.exit(0);`);
  expect(stderr.match(/\d+ reports? unsent/g)).toEqual(['2 reports unsent', '1 report unsent']);
});
