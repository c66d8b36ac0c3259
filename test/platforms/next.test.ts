// The Next.js cases that are hard to trigger in a real app. The others are in test/integration/next.test.ts.
import { TestHandler } from 'errhub';
import { reportErrors } from 'errhub/next';
import { expect, onTestFinished, test, vi } from 'vitest';

const request = (path = '/') => ({ path, method: 'GET', headers: {} });
const route = { routePath: '/', routeType: 'render' };

test.each([
  ['/(shop)/orders/[id]/route', '/orders/7', '/orders/[id]'],
  ['/page', '/?from=/page', '/'],
  ['/docs/page', '/docs/page?x=1', '/docs/page'],
])('derives the route from the file path %s', async (routePath, path, expected) => {
  const handler = new TestHandler();
  await reportErrors(handler)(new Error('x'), request(path), { ...route, routePath });
  expect(handler.lastContext.$route).toBe(expected);
});

test('a redirect is an error only in middleware, where Next responds to it with a 500', async () => {
  const handler = { handle: vi.fn() };
  const redirect = Object.assign(new Error('NEXT_REDIRECT'), { digest: 'NEXT_REDIRECT;replace;/a;307;' });
  for (const routeType of ['action', 'proxy'])
    await reportErrors(handler)(redirect, request(), { ...route, routeType });
  expect(handler.handle.mock.calls).toMatchObject([[redirect, { routeType: 'proxy' }]]);
});

test('the response waits for the flush, unless the platform provides waitUntil', async () => {
  const steps = [];
  const flush = () => new Promise(setImmediate).then(() => steps.push('flushed'));
  const answer = () =>
    reportErrors({ handle() {}, flush })('x', request(), route).then(() => steps.push('answered'));
  await answer();

  const waitUntil = vi.fn();
  vi.stubGlobal(Symbol.for('@next/request-context'), { get: () => ({ waitUntil }) });
  onTestFinished(() => void vi.unstubAllGlobals());
  await answer();
  await waitUntil.mock.calls[0][0];
  expect(steps).toEqual(['flushed', 'answered', 'answered', 'flushed']);
});
