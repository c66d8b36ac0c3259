import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { jsonLines } from '../support/child.js';
import { eventually } from '../support/eventually.js';
import { mockServer } from '../support/mock-server.js';
import { compile, example, launch, take } from './hosts.js';
import { startRuntimeApi } from './lambda-api.js';

/**
 * Lambda's runtime clients, by major version. Version 4, which Lambda uses for Node 24, supports no callbacks
 * and installs no crash listeners.
 */
const CLIENTS = { 3: 'node_modules/aws-lambda-ric/bin/index.mjs', 4: 'node_modules/ric4/index.mjs' };

let directory;
beforeAll(async () => {
  directory = await example('lambda');
  await compile(directory);
});

async function deploy(name, version = 3, service = 'webhook', env = {}) {
  const [api, vendor] = await Promise.all([startRuntimeApi(), mockServer(service)]);
  const runtime = launch(directory, ['--require', './native-client.cjs', CLIENTS[version], `dist/${name}`], {
    AWS_LAMBDA_RUNTIME_API: api.address,
    AWS_LAMBDA_FUNCTION_NAME: 'ship',
    AWS_LAMBDA_FUNCTION_VERSION: '1',
    AWS_LAMBDA_FUNCTION_MEMORY_SIZE: '128',
    AWS_LAMBDA_LOG_GROUP_NAME: 'group',
    AWS_LAMBDA_LOG_STREAM_NAME: 'stream',
    AWS_LAMBDA_NODEJS_USE_ALTERNATIVE_CLIENT_1: 'true',
    LAMBDA_TASK_ROOT: directory,
    _HANDLER: `dist/${name}`,
    ...env,
    REPORTS_URL: vendor.url,
    DSN: `${vendor.url.replace('//', '//key@')}/1`,
  });
  onTestFinished(runtime.stop);
  // Lambda freezes the process once it has a response, so only what has arrived by then counts.
  async function call(...args) {
    const result = await Promise.race([api.invoke(...args), runtime.ended.then(() => undefined)]);
    expect(result, `the runtime has ended:\n${runtime.output}`).toBeDefined();
    return { ...result, reports: await take(vendor, 0) };
  }
  return { api, vendor, runtime, call };
}

const failure = (message) => ({ kind: 'error', body: expect.stringContaining(message), isInTime: true });

describe.each(Object.keys(CLIENTS))('runtime client %s', (version) => {
  test('the example reports its error, and Lambda gets it too', async () => {
    const { call } = await deploy('index.main', version);
    const context = { orderId: '1042', functionName: 'ship', awsRequestId: 'call-1' };
    expect(await call({ orderId: '1042' })).toMatchObject({
      ...failure('out of stock'),
      reports: [{ message: 'out of stock', unhandled: true, context }],
    });
  });

  test('an error in the start-up code is reported', async () => {
    const broken = join(directory, `dist/broken-${version}`);
    mkdirSync(broken, { recursive: true });
    for (const name of ['start.js', 'handler.js']) cpSync(join(directory, 'dist', name), join(broken, name));
    writeFileSync(join(broken, 'index.js'), "throw new Error('no table');");
    const { vendor, runtime } = await deploy(`broken-${version}/start.main`, version);
    await runtime.ended;
    expect(await take(vendor, 1)).toMatchObject([{ message: 'no table', severity: 'fatal' }]);
  });

  test('each call has its own scope, and what it handles arrives before its response', async () => {
    const { call } = await deploy('outcomes.main', version);
    expect(await call({ outcome: 'fine' })).toMatchObject({ kind: 'response', body: '"ship"', reports: [] });
    expect(await call({ outcome: 'handled' })).toMatchObject({
      kind: 'response',
      reports: [
        { unhandled: false, context: { awsRequestId: 'call-2' }, breadcrumbs: [{ message: 'call-2' }] },
      ],
    });
  });

  test('a function that streams its response is reported, and its stream ends in the error', async () => {
    const { call } = await deploy('outcomes.streaming', version);
    expect(await call({})).toMatchObject({
      body: 'half',
      trailers: { 'lambda-runtime-function-error-type': 'Error' },
      reports: [{ message: 'streaming', context: { awsRequestId: 'call-1' } }],
    });
  });
});

describe.each(['uncaught', 'floating'])('an error that is %s', (outcome) => {
  const report = { message: outcome, severity: 'fatal', context: { awsRequestId: 'call-1' } };

  test('reaches the vendor, and then Lambda', async () => {
    const { call, runtime } = await deploy('outcomes.main');
    expect(await call({ outcome })).toMatchObject({ ...failure(outcome), reports: [report] });
    await runtime.ended;
  });

  test('reaches Lambda in time although the vendor hangs', async () => {
    const { call, vendor } = await deploy('outcomes.main');
    vendor.fault = () => 'hang';
    expect(await call({ outcome })).toMatchObject(failure(outcome));
  });

  test('reaches the vendor and ends the process under runtime client 4', async () => {
    const { api, vendor, runtime } = await deploy('outcomes.main', 4);
    const outcomes = [api.invoke({ outcome }), runtime.ended];
    expect([await Promise.race(outcomes), await take(vendor, 0)]).toMatchObject([[1, null], [report]]);
  });
});

test('a floating rejection reaches Sentry through its real SDK', async () => {
  const { call } = await deploy('sentry.main', 3, 'sentry');
  expect(await call({})).toMatchObject({ ...failure('floating'), reports: [{ level: 'fatal' }] });
});

test('a call that is about to time out is reported', async () => {
  const { api, vendor } = await deploy('outcomes.main');
  void api.invoke({ outcome: 'hanging' }, 8000);
  expect(await take(vendor, 1)).toMatchObject([
    {
      error: { name: 'LambdaTimeout' },
      context: { awsRequestId: 'call-1' },
      breadcrumbs: [{ message: 'call-1' }],
    },
  ]);
});

test('a function may respond through its callback', async () => {
  const { call } = await deploy('outcomes.withCallback');
  expect(await call({ outcome: 'thrown' })).toMatchObject({
    ...failure('thrown'),
    reports: [{ message: 'thrown' }],
  });
  expect(await call({})).toMatchObject({ kind: 'response', body: '"called back"' });
});

test.each([
  ['succeeds', 0],
  ['fails', 1],
  ['isDone', 1],
  ['callsBack', 0],
  ['callsBackWithError', 1],
  ['failsTwice', 1],
  ['worksOnAfterItsCallback', 0],
  ['neverAnswers', 0],
])('a function that %s responds the same with and without errhub', async (style, count) => {
  const deployed = await Promise.all(['bare', 'wrapped'].map((form) => deploy(`outcomes.${form}.${style}`)));
  for (const _ of ['cold', 'warm']) {
    const [bare, wrapped] = await Promise.all(deployed.map(({ call }) => call({})));
    const answerOf = ({ kind, body }) => [kind, kind === 'error' ? JSON.parse(body).errorMessage : body];
    expect([answerOf(wrapped), wrapped.reports.length]).toEqual([answerOf(bare), count]);
  }
});

test.each([3, 4])(
  'a function that returns a value synchronously responds with it under runtime client %i',
  async (version) => {
    const { call } = await deploy('outcomes.returning', version);
    expect(await call({})).toMatchObject({ kind: 'response', body: '{"statusCode":200}' });
  },
);

test('client 4 refuses a callback function at the start, wrapped or not', async () => {
  for (const form of ['bare', 'wrapped']) {
    const { runtime } = await deploy(`outcomes.${form}.worksOnAfterItsCallback`, 4);
    await runtime.ended;
    expect(runtime.output).toContain('CallbackHandlerDeprecated');
  }
});

test("the format 'lambda' has the fields of the runtime's own JSON lines", async () => {
  const { call, runtime } = await deploy('outcomes.logging', 3, 'webhook', { AWS_LAMBDA_LOG_FORMAT: 'JSON' });
  await call({});
  await eventually(() => expect(runtime.output).toContain('"errhub"'));
  const lines = jsonLines(runtime.output);
  const [theirs, ours] = [
    lines.find(({ message }) => /^failed/.test(message)),
    lines.find(({ errhub }) => errhub),
  ];
  expect(ours).toMatchObject({
    ...theirs,
    timestamp: ours.errhub.time,
    message: 'RangeError: logged',
    stackTrace: expect.arrayContaining(theirs.stackTrace.slice(0, 2)),
  });
});

test('the example runs without Lambda too', async () => {
  const webhook = await mockServer('webhook');
  const local = launch(directory, ['dist/local.js'], { REPORTS_URL: webhook.url });
  expect([await local.ended, local.output]).toEqual([[0, null], 'Lambda gets: Error: out of stock\n']);
  expect(webhook.accepted).toHaveLength(1);
});
