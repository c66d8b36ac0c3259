// Tests `errhub/browser` in Chromium. It posts to a relay (the server endpoint) on another origin.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { reportHandler } from 'errhub/backend';
import { nodeRelay } from 'errhub/relay';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { root, startNode } from '../support/child.js';
import { eventually } from '../support/eventually.js';
import { launchChromium } from './browser.js';
import { bundle } from './bundle.js';
import { project } from './project.js';

let directory;
let browser;
beforeAll(async () => {
  [directory, browser] = await Promise.all([project('web'), launchChromium()]);
});
afterAll(() => browser?.close());

async function listen(listener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const FILES = {
  '/ad.js': "fetch('http://127.0.0.1:1/'); history.pushState(() => {}, '');",
  '/broken.js': '\nlet = = 1;',
  '/string.js': "\n\nthrow 'a string';",
  '/worker.js': "\nthrow new TypeError('in a worker');",
};

/** Opens a page with the documented set-up, and with all exports of `errhub/browser` as globals. */
async function open(options = '') {
  const files = {
    ...FILES,
    '/': '<input name=card><a id=away href=#></a><script type=module src=/app.js></script>',
  };
  const origin = await listen(({ url }, response) => {
    const type = url.endsWith('.js') ? 'text/javascript' : 'text/html';
    response.writeHead(files[url] ? 200 : 404, { 'content-type': type }).end(files[url]);
  });
  const [reports, bodies, cookies] = [[], [], []];
  const relay = nodeRelay(reportHandler({ name: 'test', write: (report) => reports.push(report) }), {
    origins: [origin],
  });
  const url = await listen(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    bodies.push(body);
    cookies.push(request.headers.cookie);
    await sleep(100);
    await relay(Object.assign(request, { body }), response);
  });
  files['/app.js'] = await bundle(
    directory,
    `import * as errhub from 'errhub/browser';
    Object.assign(globalThis, errhub, { handler: errhub.relayHandler({ url: '${url}', release: '1.4.0', ${options} }) });
    installCrashHooks(handler);
    globalThis.stopRecording = recordPage();`,
  );
  const context = await browser.newContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  await page.goto(origin);
  /** Waits for `count` reports, checks that no more arrive, and returns them. */
  async function arrived(count) {
    await eventually(() => expect(reports.length).toBeGreaterThanOrEqual(count));
    await sleep(500);
    expect(reports).toHaveLength(count);
    return reports;
  }
  return { page, origin, bodies, cookies, arrived };
}

test("the types of errhub/browser compile without Node's types", async () => {
  writeFileSync(join(directory, 'page.ts'), "export * from 'errhub/browser';");
  const flags = '--ignoreConfig --noEmit --strict --module preserve --lib es2022,dom --typeRoots none'.split(
    ' ',
  );
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  expect(await startNode([tsc, ...flags, 'page.ts'], { cwd: directory }).ended).toMatchObject({
    stdout: '',
    code: 0,
  });
});

test('a report has the URL and breadcrumbs, is redacted, and never sends typed text or `$redact` matches', async () => {
  const { page, bodies, arrived, ...site } = await open();
  const origin = site.origin.replace('127.0.0.1', '[redacted]');
  await page.fill('input', 'typed-4242');
  await page.click('input');
  await page.evaluate(`(async () => {
    history.pushState({}, '', '/cart?iban=DE-named');
    await fetch('/prices');
    await new Promise((resolve) => { const x = new XMLHttpRequest(); x.open('post', '/'); x.onloadend = () => setTimeout(resolve); x.send(); });
    stopRecording();
    await fetch('/later');
    handle(handler, new Error('no account DE-named, acme-7 or ann@example.com'), {
      iban: 'DE-named', password: 'hunter2', $redact: { keys: ['iban'], values: [/acme-\\d/], personal: true } });
  })()`);
  expect(await arrived(1)).toMatchObject([
    {
      message: 'no account [redacted], [redacted] or [redacted]',
      context: { iban: '[redacted]', password: '[redacted]' },
      page: { release: '1.4.0' },
      request: {
        url: `${origin}/cart?iban=[redacted]`,
        headers: { 'user-agent': expect.stringContaining('Chrome') },
      },
      breadcrumbs: [
        { message: 'click input[name=card]' },
        { message: 'navigation', data: { from: `${origin}/` } },
        { type: 'http', data: { method: 'GET', url: `${origin}/prices`, status: 404 } },
        { type: 'http', data: { method: 'POST', status: 200 } },
      ],
    },
  ]);
  expect(bodies.join()).not.toMatch(/typed-4242|DE-named|acme-7/);
});

test("truncation exposes no part of a secret, and a scope includes the page's breadcrumbs", async () => {
  const { page, arrived } = await open();
  await page.evaluate(`addBreadcrumb('x '.repeat(486) + 'postgres://app:hunter2hunter2hunter2hunter2@db' + ' y'.repeat(20));
    guard(handler, () => { throw new Error('x'); })();`);
  expect((await arrived(1))[0].breadcrumbs).toMatchObject([
    { message: expect.stringMatching(/x … \[\+\d+ chars]$/) },
  ]);
});

const load = (src) =>
  `document.body.append(Object.assign(document.createElement('script'), { src: '${src}' }))`;

test.each([
  [load('/broken.js'), 'SyntaxError', /\/broken.js:2:\d+$/],
  [load('/string.js'), 'NonError', /a string\n.*\/string.js:3:1$/],
  ["void new Worker('/worker.js')", 'TypeError', /in a worker\n.*\/worker.js:2:\d+$/],
  [
    "void new Promise((_, onerror) => Object.assign(new Image(), { onerror, src: '/a.png' }))",
    'NonError',
    /"error" event at img http.*\/a.png/,
  ],
  [
    "void Promise.reject(new CustomEvent('stale', { detail: { version: 7 } }))",
    'NonError',
    /"stale" event: \{"version":7\}/,
  ],
])('%s is reported with the details from its event', async (code, name, stack) => {
  const { page, arrived } = await open();
  await page.evaluate(code);
  expect(await arrived(1)).toMatchObject([
    { name, unhandled: true, error: { stack: expect.stringMatching(stack) } },
  ]);
});

test('errors that the application did not cause are not reported', async () => {
  const { page, arrived } = await open();
  await page.evaluate(`
    for (const message of ['Script error.', 'ResizeObserver loop completed with undelivered notifications.'])
      dispatchEvent(new ErrorEvent('error', { message }));
    reportError(Object.assign(new Error('x'), { stack: 'Error: x\\n    at f (chrome-extension://abc/a.js:1:2)' }));
    Promise.reject(Object.assign(new Error('NEXT_REDIRECT'), { digest: 'NEXT_REDIRECT;replace;/;307;' }));
    reportError(new Error('real'));`);
  expect(await arrived(1)).toMatchObject([{ message: 'real' }]);
});

test('a burst sends ten reports, and a count of the rest when the user leaves the page', async () => {
  const { page, origin, arrived } = await open();
  await page.evaluate(`new Promise((resolve) => {
    for (let index = 0; index < 300; index++) setTimeout(() => { throw new Error('tick ' + index); });
    setTimeout(resolve, 10);
  })`);
  await arrived(10);
  await page.goto(`${origin}/worker.js`);
  expect((await arrived(11)).at(-1).context.suppressed).toBe(290);
});

test.each(['a navigation', 'a closed tab'])('reports survive %s', async (end) => {
  const { page, arrived } = await open();
  const leave = end === 'a navigation' ? "location.href = '/worker.js'" : '';
  await page.evaluate(`for (const name of 'vwxyz') handle(handler, new Error(name)); ${leave}`);
  if (!leave) await page.close();
  await arrived(5);
});

test('reports wait for the network, however large they are', async () => {
  const { page, arrived } = await open();
  await page.context().setOffline(true);
  await page.evaluate(
    "for (const name of 'xyz') handle(handler, new Error(name), { rows: Array(99).fill('ü '.repeat(999)) })",
  );
  expect(await page.evaluate('flush(handler, 500)')).toBe(false);
  await page.context().setOffline(false);
  await arrived(3);
});

test('addContext at the top level applies to all later reports', async () => {
  const { page, arrived } = await open();
  await page.evaluate(
    "addContext({ $user: { id: 'ann' }, plan: 'gold' }); runWithContext({ plan: 'free' }, () => handle(handler, 'x'))",
  );
  expect(await arrived(1)).toMatchObject([{ user: { id: 'ann' }, context: { plan: 'free' } }]);
});

test("a fallback page's 200 is not a delivery, and causes a warning", async () => {
  const { page } = await open();
  const warning = page.waitForEvent('console', (message) => message.text().startsWith('errhub'));
  expect(
    await page.evaluate("const lost = relayHandler({ url: '/' }); handle(lost, 'x'); flush(lost, 500)"),
  ).toBe(false);
  expect((await warning).text()).toContain('HTTP 200, but not from the relay');
});

test("reports are delivered although the application's own fetch wrapper reads each response", async () => {
  const { page, arrived } = await open();
  const flushed = page.evaluate(`const original = fetch;
    window.fetch = (...args) => original(...args).then(async (response) => (await response.text(), response));
    for (const name of 'xyz') handle(handler, new Error(name));
    flush(handler, 60_000)`);
  await arrived(3);
  expect(await flushed).toBe(true);
});

test('`credentials` sends cookies to a relay on another origin', async () => {
  const { page, cookies } = await open("credentials: 'include'");
  expect(await page.evaluate("document.cookie = 'sid=7'; handle(handler, 'x'); flush(handler, 60_000)")).toBe(
    true,
  );
  expect(cookies).toEqual(['sid=7']);
});

test("with `scripts`, the hooks ignore other scripts' errors", async () => {
  const { page, arrived } = await open("scripts: ['/broken']");
  for (const code of [load('/string.js'), load('/broken.js'), "handle(handler, 'by hand')"])
    await page.evaluate(code);
  expect((await arrived(2)).map(({ name }) => name).sort()).toEqual(['NonError', 'SyntaxError']);
});

test('with `scripts`, a rejection without frames is reported, and recordPage does not make an error our own', async () => {
  const { page, arrived } = await open("scripts: ['/app.js']");
  await page.evaluate(load('/ad.js'));
  await page.evaluate("void Promise.reject('no frames')");
  expect(await arrived(1)).toMatchObject([{ message: 'no frames' }]);
});

test('a report that a login guard refuses is sent again', async () => {
  const { page, arrived } = await open();
  await page.evaluate(`const real = fetch;
    globalThis.fetch = async () => { globalThis.fetch = real; return new Response('', { status: 401 }); };
    handle(handler, 'after login')`);
  expect(await arrived(1)).toMatchObject([{ message: 'after login' }]);
});

test('an undefined `$user` removes the earlier user', async () => {
  const { page, arrived } = await open();
  await page.evaluate(
    "addContext({ $user: { id: 'a' } }); addContext({ $user: undefined }); handle(handler, 'x')",
  );
  expect((await arrived(1))[0].user).toBeUndefined();
});

test('a React Router response is reported under a stable name, with its status', async () => {
  const { page, arrived } = await open();
  await page.evaluate(
    "reactErrorHandler(handler)(new (class Ct { status = 500; statusText = ''; data = 'db down' })())",
  );
  expect(await arrived(1)).toMatchObject([
    { name: 'ErrorResponse', message: 'HTTP 500', error: { props: { data: 'db down' } } },
  ]);
});

test('failed loads and console.error calls become breadcrumbs', async () => {
  const { page, arrived } = await open();
  await page.evaluate(`new Promise((onerror) => document.body.append(Object.assign(new Image(), { onerror, src: '/a.png' })))
    .then(() => { console.error('no price for', 7); handle(handler, 'x'); })`);
  expect((await arrived(1))[0].breadcrumbs).toMatchObject([
    { message: expect.stringMatching(/^failed to load: .*img .*a\.png$/) },
    { message: 'console.error: no price for 7' },
  ]);
});
