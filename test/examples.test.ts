import { flush, handle } from 'errhub';
import { expect, test } from 'vitest';
import { slackHandler } from '../examples/slack-backend.js';
import { occurrences, startNode } from './support/child.js';
import { mockServer } from './support/mock-server.js';

const runExample = (name) => startNode(['--import', 'tsx', `examples/${name}.ts`]).ended;

test('the demo shows one crash arriving at all four vendors under one id, and exits 0', async () => {
  const { code, stdout, stderr } = await runExample('shop/demo');
  const [, id] = /^Sentry +([\da-f]{32}), one of 3 reports/m.exec(stdout);
  expect([code, occurrences(stdout, `${id}, one of 3 reports`), occurrences(stderr, id)]).toEqual([0, 4, 1]);
  expect(stdout).toMatch(/exited with code 1.*ENOENT.*api_key=\[redacted\].*ECONNREFUSED/s);
  expect(stdout).toMatch(/after: cart priced\n +after: POST .*charge/);
  expect(stdout).toMatch(/\nGROUP +COUNT.*\n\n3 reports in 3 groups\. .*$/s);
  expect(stderr).toMatch(/Before it:\n.*cart priced {2}items: 1/);
});

test.each(['webhook', 'logger', 'pino', 'winston', 'otel'])(
  'the %s example reports its error',
  async (name) => {
    const { code, stdout } = await runExample(name);
    expect([code, stdout]).toEqual([0, expect.stringContaining('out of stock')]);
    expect(stdout).toMatch(/orderId.{1,25}1042/);
  },
);

test.each(['http', 'express', 'fastify', 'koa', 'hono'])(
  'the %s example responds with 500 and reports the error',
  async (name) => {
    const { code, stdout, stderr } = await runExample(name);
    expect([code, stdout.slice(0, 3), occurrences(stderr, '"context":{"orderId":"1042"}')]).toEqual([
      0,
      '500',
      1,
    ]);
  },
);

test('the basic example reports its context with the secret redacted', async () => {
  expect(JSON.parse((await runExample('basic')).stderr).context).toEqual({
    shop: 'tea',
    apiKey: '[redacted]',
  });
});

test('the Slack example posts each group once and then its count, and escapes markup in messages', async () => {
  const server = await mockServer('webhook');
  // Slack refuses a section of over 3,000 characters.
  server.fault = ({ payload }) => (payload.blocks[0].text.text.length > 3000 ? { status: 400 } : undefined);
  const handler = slackHandler(server.url);
  const words = '<!channel> <https://evil.example|click> @here';
  for (const name of ['Ann', 'Bob', 'Cy']) handle(handler, new Error(`no customer ${name} ${words}`));
  handle(handler, new TypeError('<'.repeat(5000)));
  expect(await flush(handler, 20_000)).toBe(true);
  const messages = server.accepted.map(({ payload }) => payload);
  expect(messages.map(({ blocks }) => blocks[0].text.text.slice(0, 32))).toEqual([
    'Error: no customer Ann &lt;!chan',
    'TypeError: &lt;&lt;&lt;&lt;&lt;&',
    '2 more of Error: no customer Bob',
  ]);
  expect(JSON.stringify(messages)).not.toMatch(/[<>]|mrkdwn/);
  expect(messages.map(({ text }) => text).join()).not.toMatch(/evil|here/);
});

test('the jest example passes', async () => {
  const { code, stderr } = await startNode([
    'node_modules/jest/bin/jest.js',
    '--roots',
    'examples',
    '--testRegex',
    'jest.test.cjs$',
  ]).ended;
  expect([code, stderr]).toEqual([0, expect.stringContaining('1 passed')]);
});
