import { addContext, TestHandler } from 'errhub';
import { reportErrors } from 'errhub/fetch';
import { reportErrors as honoErrors } from 'errhub/hono';
import { Hono } from 'hono';
import { expect, test, vi } from 'vitest';

const error = new Error('out of stock');
const request = new Request('https://shop.example/orders/7');

function fail(): never {
  addContext({ orderId: 7 });
  throw error;
}

test.each([fail, async () => fail()])(
  'an error is reported in its scope, and thrown again (%#)',
  async (fn) => {
    const handler = new TestHandler();
    await expect(async () => reportErrors(handler, fn)(request)).rejects.toBe(error);
    expect([handler.lastError, handler.lastContext]).toMatchObject([
      error,
      { orderId: 7, $request: request, $unhandled: true },
    ]);
  },
);

test("nested, and around Hono's middleware, it reports once", async () => {
  const handler = { handle: vi.fn() };
  const app = new Hono()
    .use(honoErrors(handler))
    .get('*', fail)
    .onError((thrown) => Promise.reject(thrown));
  await expect(reportErrors(handler, reportErrors(handler, app.fetch))(request)).rejects.toBe(error);
  expect(handler.handle).toHaveBeenCalledOnce();
});

test('a synchronous handler stays synchronous, and receives `this` and the other arguments', () => {
  const server = {
    fetch: reportErrors(new TestHandler(), function (_, env) {
      return [this, env];
    }),
  };
  expect(server.fetch(request, 'env')).toEqual([server, 'env']);
});

test('neither a thrown redirect nor a client disconnect is reported', async () => {
  const handler = new TestHandler();
  const left = new Request(request, { signal: AbortSignal.abort() });
  for (const [given, thrown] of [
    [request, Response.redirect(request.url)],
    [left, left.signal.reason],
  ]) {
    await expect(reportErrors(handler, () => Promise.reject(thrown))(given)).rejects.toBe(thrown);
  }
  expect(handler.lastError).toBeUndefined();
});

test("waitUntil receives a promise for the report's delivery", async () => {
  const [sent, waits] = [[], []];
  const handler = { handle: (error) => new Promise(setImmediate).then(() => sent.push(error)) };
  expect(() => reportErrors(handler, fail)(request, {}, { waitUntil: (work) => waits.push(work) })).toThrow(
    error,
  );
  expect([sent.length, await Promise.all(waits), sent.length]).toEqual([0, [true], 1]);
});
