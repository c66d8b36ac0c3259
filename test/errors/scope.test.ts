import { setTimeout as sleep } from 'node:timers/promises';
import {
  addContext,
  contextOf,
  handle,
  joinErrors,
  runWithContext,
  TestHandler,
  toReport,
  wrap,
} from 'errhub';
import { expect, test } from 'vitest';
import { thrownBy } from '../support/reports.js';

function seen(error = new Error('x')) {
  const handler = new TestHandler();
  handle(handler, error);
  return handler.lastContext;
}

const escapeFrom = (context, error) =>
  thrownBy(() =>
    runWithContext(context, () => {
      throw error;
    }),
  );

test('scopes nest, and addContext adds to the current one only', async () => {
  await runWithContext({ a: 1, b: 1 }, async () => {
    const inner = runWithContext({ b: 2 }, async () => {
      await sleep(1);
      addContext({ c: 3 });
      return seen();
    });
    addContext({ late: true });
    expect(await inner).toEqual({ a: 1, b: 2, c: 3, late: true });
    expect(seen()).toEqual({ a: 1, b: 1, late: true });
  });
  addContext({ nowhere: true });
  expect(seen()).toEqual({});
});

test('concurrent scopes do not share context', async () => {
  const ids = Array.from({ length: 50 }, (_, id) => id);
  const contexts = await Promise.all(
    ids.map((id) => runWithContext({ id }, () => sleep(id % 5).then(() => seen()))),
  );
  expect(contexts).toEqual(ids.map((id) => ({ id })));
});

test('an error keeps the innermost scope that it was thrown from, sync or async, even when wrapped', async () => {
  expect(contextOf(escapeFrom({ job: 1 }, new Error('x')))).toEqual({ job: 1 });
  const error = await runWithContext({ a: 1 }, () =>
    runWithContext({ b: 2 }, () => Promise.reject(new Error('x'))),
  ).catch((caught) => caught);
  expect(seen(wrap(error, 'outer', { b: 3 }))).toEqual({ a: 1, b: 3 });
});

test('an error that was thrown from several unrelated scopes keeps the context of none', () => {
  const shared = new Error('shared');
  for (const user of ['ann', 'bob', 'cy']) escapeFrom({ user }, shared);
  expect(seen(shared)).toEqual({});
});

test("a shared error does not bring one request's data into another", () => {
  const shared = escapeFrom({ user: 'ann', cart: 1 }, new Error('shared'));
  expect(runWithContext({ user: 'bob' }, () => seen(shared))).toEqual({ user: 'bob' });
  expect(seen(escapeFrom({ user: 'bob' }, wrap(shared, 'again')))).toEqual({ user: 'bob' });
});

test('a long chain of jobs that each start the next one keeps its context', async () => {
  const step = (n) => runWithContext({ n }, () => (n < 20_000 ? Promise.resolve(n + 1).then(step) : seen()));
  expect(await runWithContext({ first: true }, () => step(0))).toEqual({ first: true, n: 20_000 });
});

test('each member of an aggregate keeps the scope that it was thrown from', () => {
  const report = runWithContext({ batch: 1 }, () =>
    toReport(joinErrors(...[1, 2].map((job) => escapeFrom({ job }, new Error('x'))))),
  );
  expect([report.context, ...report.error.errors.map(({ props }) => props.context)]).toEqual([
    { batch: 1 },
    { job: 1 },
    { job: 2 },
  ]);
});

test('a promise returned through runWithContext keeps its own properties', () => {
  expect(runWithContext({}, () => Object.assign(Promise.resolve(), { child: 1 })).child).toBe(1);
});
