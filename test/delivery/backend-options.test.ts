import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { close, compositeHandler, deliveryHandler, flush, handle, handlerFunc } from 'errhub';
import { reportHandler } from 'errhub/backend';
import { consoleHandler } from 'errhub/console';
import { logHandler, TestLogger } from 'errhub/logger';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { scratch } from '../support/child.js';
import { expectedStats } from '../support/reports.js';
import { captureStderr } from '../support/stderr.js';

let lines;
let got;
beforeEach(() => {
  lines = captureStderr();
  got = [];
});

const remote = (options) =>
  deliveryHandler({ name: 'test', send: async (report) => void got.push(report), ...options });
const local = (options) => reportHandler({ name: 'test', write: (report) => got.push(report), ...options });

describe.each([
  ['remote', remote],
  ['local', local],
])('beforeSend of a %s backend', (kind, create) => {
  test('receives the redacted report, and returns the report to send or null to discard it', async () => {
    const beforeSend = (report) =>
      report.message === 'noise' ? null : { ...report, context: { was: report.context.token } };
    const handler = create({ beforeSend });
    for (const message of ['noise', 'signal']) handle(handler, message, { token: 't' });
    expect([await flush(handler), lines]).toEqual([true, []]);
    expect(got).toMatchObject([{ message: 'signal', context: { was: '[redacted]' } }]);
    if (kind === 'remote') expect(handler.stats()).toEqual(expectedStats({ delivered: 1, discarded: 1 }));
  });

  test.each([
    ['throws', () => JSON.parse('{'), /JSON/],
    ['is async', async () => null.x, /must not be async/],
    ['returns nothing', () => {}, /must return a report or null/],
    ['returns a value that is not plain data', (report) => ({ ...report, context: { n: 1n } }), /BigInt/],
  ])('does not send the report if it %s', async (_, beforeSend, reason) => {
    const onError = vi.fn();
    const handler = create({ beforeSend, ...(kind === 'remote' && { onError }) });
    handle(handler, 'private words');
    expect([await flush(handler), got]).toEqual([false, []]);
    const said =
      kind === 'remote' ? onError.mock.calls.map(([error, report]) => `${error.message} ${report}`) : lines;
    expect(said).toEqual([expect.stringMatching(reason)]);
    expect(said[0]).toMatch(/^(?!.*private words).*beforeSend/);
    if (kind === 'remote') expect(handler.stats()).toEqual(expectedStats({ failed: 1 }));
  });

  test('does not send an incomplete report', async () => {
    const handler = create({ beforeSend: ({ id }) => ({ id }) });
    handle(handler, 'x');
    expect([await flush(handler), got]).toEqual([false, []]);
  });

  test('must be a function', () => {
    expect(() => create({ beforeSend: true })).toThrow('test: beforeSend must be a function');
  });
});

test('beforeSend runs before a report is spooled, and the console and logger handlers support it too', async () => {
  const [spool, logger] = [scratch(), new TestLogger()];
  const beforeSend = (report) => Object.assign(report, { context: {} });
  const handler = compositeHandler(
    remote({ spool, beforeSend }),
    consoleHandler({ beforeSend }),
    logHandler(logger, { beforeSend }),
  );
  handle(handler, 'x', { name: 'Ann Private' });
  const copies = [
    readFileSync(join(spool, readdirSync(spool)[0]), 'utf8'),
    lines[0],
    JSON.stringify(logger.lastEvent),
  ];
  expect(copies.map((text) => text.includes('Ann Private'))).toEqual([false, false, false]);
  await close(handler);
});

describe('backends with equal options', () => {
  test("build a report only once, but cannot modify each other's copy", async () => {
    const toJSON = vi.fn(() => ({ items: [1] }));
    const options = () => ({ redact: ['iban'], limits: { depth: 5 } });
    const vandal = (report) => report.context.cart.items.push(2) && report;
    const handler = compositeHandler(
      local({ ...options(), write: vandal }),
      remote({ ...options(), beforeSend: vandal }),
      local(options()),
      remote(options()),
    );
    handle(handler, 'x', { cart: { toJSON } });
    await flush(handler);
    expect([toJSON.mock.calls.length, got.map(({ context }) => context.cart.items)]).toEqual([
      1,
      [[1], [1, 2], [1]],
    ]);
  });

  test('do not share a report with a backend that has other options, or across a custom handler', () => {
    const scrub = handlerFunc((error) => Object.assign(error, { message: 'scrubbed' }));
    handle(compositeHandler(local(), local({ redact: false }), scrub, local()), new Error('raw'), {
      token: 't',
    });
    expect(got.map(({ message, context }) => `${message} ${context.token}`)).toEqual([
      'raw [redacted]',
      'raw t',
      'scrubbed [redacted]',
    ]);
  });
});

test('capture runs during handle, and the report is still sent if capture throws', async () => {
  let user = 'ann';
  const handler = remote({
    capture: (_, { id }) => `${user.toString()} ${id}`,
    send: async (_, { captured }) => void got.push(captured),
  });
  handle(handler, 'x', { id: 1 });
  user = undefined;
  handle(handler, 'x', { id: 2 });
  expect([await flush(handler), got, lines]).toEqual([
    true,
    ['ann 1', undefined],
    [expect.stringContaining('capture of test')],
  ]);
});

test('a spooled report keeps the environment and release that it was created in', async () => {
  const spool = scratch();
  for (const deployment of [{ environment: 'staging', release: '1' }, undefined]) {
    const old = remote({ spool, deployment, send: () => new Promise(() => {}) });
    handle(old, `from ${deployment?.release}`);
    await close(old, 0);
  }
  const send = async ({ message }, { spooledBy }) => void got.push([message, spooledBy]);
  const handler = remote({ spool, deployment: { release: '2' }, maxQueue: 1, send });
  for (const message of ['own', 'own, by way of the disk']) handle(handler, message);
  await close(handler);
  expect(Object.fromEntries(got)).toStrictEqual({
    'from 1': { environment: 'staging', release: '1' },
    'from undefined': {},
    own: undefined,
    'own, by way of the disk': undefined,
  });
});
