// An error that is handled and thrown again is reported once per request.
import {
  compositeHandler,
  deliveryHandler,
  flush,
  handle,
  handlerWith,
  handlerWithFilter,
  handlerWithThrottle,
  runWithContext,
  withStack,
  wrap,
} from 'errhub';
import { reportHandler } from 'errhub/backend';
import { describe, expect, test } from 'vitest';
import { jsonLines, run } from '../support/child.js';
import { FRAMEWORKS, handler, reports, serve } from './servers.js';

const messages = () => reports.map(({ message }) => message);

async function handleAndThrow(work, to = handler, rethrown = (error) => error) {
  try {
    return await work();
  } catch (error) {
    handle(to, error);
    throw rethrown(error);
  }
}

const fail = async () => {
  throw new Error('boom');
};

describe.each(Object.entries(FRAMEWORKS))('%s', (_, createApp) => {
  async function request(route, to = handler, times = 1) {
    const { post } = await serve(createApp(route, to));
    for (let count = 0; count < times; count++) await post('');
    await flush(to);
  }

  test.each([
    ['as it is', () => handleAndThrow(fail)],
    ['wrapped', () => handleAndThrow(fail, handler, (error) => wrap(error, 'load'))],
    [
      'by two layers',
      () =>
        handleAndThrow(async function service() {
          return await handleAndThrow(fail);
        }),
    ],
    [
      'through another wrapper of the handler',
      () => handleAndThrow(fail, handlerWith(handler, { layer: 1 })),
    ],
    ['as a string', () => handleAndThrow(() => Promise.reject('boom'))],
  ])('an error that is thrown again %s is reported once', async (_, route) => {
    await request(route);
    expect(messages()).toEqual(['boom']);
  });

  test('a constant error is reported in each request', async () => {
    const error = new Error('constant');
    await request(() => handleAndThrow(() => Promise.reject(error)), handler, 3);
    expect(reports).toHaveLength(3);
  });

  test('a constant error is reported each time that a loop handles it, and at each place that wraps it', async () => {
    const error = new Error('constant');
    await request(async () => {
      for (let count = 0; count < 3; count++) {
        handle(handler, error);
        await null;
      }
      const other = new Error('other');
      handle(handler, withStack(other));
      handle(handler, wrap(other, 'elsewhere'));
      return 'ok';
    });
    expect(reports).toHaveLength(5);
  });

  test('a constant error that is not thrown again is reported at each call', async () => {
    const error = new Error('constant');
    await request(async () => {
      handle(handler, error, { item: 1 });
      await null;
      handle(handler, error, { item: 2 });
      runWithContext({ item: 3 }, () => handle(handler, error));
      return 'ok';
    });
    expect(reports.map(({ context }) => context.item)).toEqual([1, 2, 3]);
  });

  test('two failures that wrap one constant error are both reported', async () => {
    const error = new Error('timeout');
    await request(async () => {
      handle(handler, wrap(error, 'read cache'));
      throw wrap(error, 'charge card');
    });
    expect(messages()).toEqual(['read cache: timeout', 'charge card: timeout']);
  });

  test('nested catch blocks in one function report once', async () => {
    await request(async () => {
      try {
        try {
          await fail();
        } catch (error) {
          handle(handler, error);
          throw error;
        }
      } catch (error) {
        handle(handler, error);
        throw error;
      }
    });
    expect(messages()).toEqual(['boom']);
  });

  test('a handler that missed the first report gets the second', async () => {
    const onlyUnhandled = handlerWithFilter(handler, (_, { $unhandled }) => !$unhandled);
    await request(() => handleAndThrow(fail, onlyUnhandled), compositeHandler(onlyUnhandled));
    expect(reports).toMatchObject([{ unhandled: true }]);
  });

  test.each([
    ['warning', ['warning', 'error']],
    ['error', ['error']],
  ])(
    'after a report with the severity %s, the 500 is reported only if it is more severe',
    async ($severity, expected) => {
      await request(() => handleAndThrow(fail, handlerWith(handler, { $severity })));
      expect(reports.map(({ severity }) => severity)).toEqual(expected);
    },
  );

  test.each([
    ['reportHandler', (options, write) => reportHandler({ ...options, write })],
    ['deliveryHandler', (options, send) => deliveryHandler({ ...options, send })],
    ['throttled backend', (options, write) => handlerWithThrottle(reportHandler({ ...options, write }))],
  ])('a %s whose beforeSend discarded the first report gets the second', async (_, create) => {
    const beforeSend = (report) => (report.unhandled ? report : null);
    const backend = create({ name: 'test', beforeSend }, async (report) => void reports.push(report));
    await request(() => handleAndThrow(fail, backend), backend);
    expect(reports).toMatchObject([{ unhandled: true }]);
  });

  test('an error that was reported as fatal is not reported again as a 500', async () => {
    await request(() =>
      fail().catch((error) => {
        handle(handler, error, { $severity: 'fatal' });
        throw error;
      }),
    );
    expect(reports.map(({ severity }) => severity)).toEqual(['fatal']);
  });

  test('a throttle counts a rethrown error once', async () => {
    const throttled = handlerWithThrottle(handler, { limit: 1 });
    await request(() => handleAndThrow(fail, throttled), throttled, 4);
    expect(reports.map(({ context }) => context.suppressed)).toEqual([undefined, 3]);
  });
});

test('outside a request, each call is reported', () => {
  const error = new Error('constant');
  handle(handler, error);
  handle(handler, error);
  expect(reports).toHaveLength(2);
});

test('an error that goes on to crash the process is also reported as fatal', async () => {
  const { stderr, code } =
    await run(`import { createServer } from 'node:http'; import { reportErrors } from 'errhub/http';
    const handler = consoleHandler();
    installCrashHooks(handler);
    const server = createServer(reportErrors(handler, () => setTimeout(() => {
      try { null.x; } catch (error) { handle(handler, error); throw error; }
    }))).listen(0, '127.0.0.1', () => fetch('http://127.0.0.1:' + server.address().port));`);
  expect([code, jsonLines(stderr).map(({ severity }) => severity)]).toEqual([1, ['error', 'fatal']]);
});
