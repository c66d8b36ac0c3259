import { once } from 'node:events';
import http from 'node:http';
import { close, deliveryHandler, handle, recordRequests, runWithContext, toReport } from 'errhub';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { closedPort, mockServer } from '../support/mock-server.js';

const agent = new http.Agent({ keepAlive: true, maxSockets: 2 });

const CLIENTS = {
  fetch: async (url, signal) => (await fetch(url, { method: 'POST', body: '{}', signal })).text(),
  async 'node:http'(url, signal) {
    const [response] = await once(http.request(url, { method: 'POST', agent, signal }).end('{}'), 'response');
    await once(response.resume(), 'end');
  },
};

const breadcrumbsAfter = (work) =>
  runWithContext({}, async () => {
    await work().catch(() => {});
    return toReport('x').breadcrumbs;
  });

let stop;
beforeEach(() => {
  stop = recordRequests();
  return stop;
});

describe.each(Object.entries(CLIENTS))('%s', (_, post) => {
  test('a request is one breadcrumb with its method, redacted URL, status and duration', async () => {
    onTestFinished(recordRequests());
    const { url } = await mockServer('webhook', { status: 502 });
    const shown = `${url}/pay?id=7&api_key=[redacted]`;
    expect(await breadcrumbsAfter(() => post(`${url}/pay?id=7&api_key=hunter2`))).toMatchObject([
      {
        type: 'http',
        message: `POST ${shown}`,
        data: { method: 'POST', url: shown, status: 502, durationMs: expect.any(Number) },
      },
    ]);
  });

  test("a secret in a request's URL is also redacted where the report repeats it", async () => {
    const { url } = await mockServer('webhook');
    const { message } = await runWithContext({}, async () => {
      await post(`${url}/pay?api_key=Zq8xK2mPw9Lr`);
      return toReport('Zq8xK2mPw9Lr is unknown');
    });
    expect(message).toBe('[redacted] is unknown');
  });

  test('a request that is refused, reset or aborted records its error', async () => {
    const [refused, reset, hung] = [
      await closedPort(),
      await mockServer('webhook', 'reset'),
      await mockServer('webhook'),
    ];
    const caller = new AbortController();
    hung.fault = () => caller.abort() ?? 'hang';
    const all = await Promise.all(
      [refused, reset.url, hung.url].map((url) =>
        breadcrumbsAfter(() => post(url, url === hung.url ? caller.signal : undefined)),
      ),
    );
    expect(all.map(([{ data }]) => data.error)).toEqual(
      [/ECONNREFUSED/, /ECONNRESET/, /aborted/].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test('concurrent scopes that share connections each get their own breadcrumbs', async () => {
    const { url } = await mockServer('webhook');
    const ids = Array.from({ length: 30 }, (_, id) => id);
    const all = await Promise.all(
      ids.map((id) => breadcrumbsAfter(() => post(`${url}/${id}/a`).then(() => post(`${url}/${id}/b`)))),
    );
    expect(all.map((breadcrumbs) => breadcrumbs?.map(({ data }) => data.url))).toEqual(
      ids.map((id) => [`${url}/${id}/a`, `${url}/${id}/b`]),
    );
  });

  test("does not record errhub's own requests, or requests made after recording has stopped", async () => {
    const server = await mockServer('webhook');
    const backend = deliveryHandler({ name: 'webhook', send: () => post(server.url).then(() => {}) });
    const breadcrumbs = await breadcrumbsAfter(async () => {
      handle(backend, 'x');
      await close(backend, 20_000);
      stop();
      await post(server.url);
    });
    expect([breadcrumbs, server.accepted.length]).toEqual([undefined, 2]);
  });
});

test("a request that waited in an undici pool is not given to an earlier request's scope", async () => {
  const { url } = await mockServer('webhook');
  await CLIENTS.fetch(url);
  const Agent = globalThis[Symbol.for('undici.globalDispatcher.1')].constructor;
  const dispatcher = new Agent({ connections: 2 });
  onTestFinished(() => dispatcher.close());
  const ids = [0, 1, 2, 3];
  const post = async (id) => (await fetch(`${url}/${id}`, { method: 'POST', body: '{}', dispatcher })).text();
  const finished = [];
  const all = await Promise.all(
    ids.map((id) =>
      breadcrumbsAfter(async () => {
        finished.push(post(id));
        await null;
        await Promise.all(finished);
      }),
    ),
  );
  const paths = all.map((breadcrumbs = []) => breadcrumbs.map(({ data }) => data.url.slice(url.length)));
  expect(paths).toEqual([['/0'], ['/1'], [], []]);
});
