// Reports the same failing request through each SDK with its defaults, and through errhub. Every field that
// only the SDK sends must be listed, with a reason, in docs/vendors.md.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { backendSource, KEY, vendorNamed } from '../../handlers/vendors.js';
import { allowConcurrentTests, isInstalled, root, run } from '../../support/child.js';
import { mockServer } from '../../support/mock-server.js';

allowConcurrentTests();

const airbrake = (module, create) => (url) => ({
  start: `${create}({ projectId: 1, projectKey: '${KEY}', host: '${url}', apmHost: '${url}', remoteConfig: false });
    const plugin = (await import('${module}/dist/instrumentation/express.js')).default;`,
  last: 'plugin.makeErrorHandler(client)',
  step:
    module === 'airbrake-js'
      ? "console.debug('load order')"
      : "client.scope().pushHistory({ type: 'log', arguments: ['load order'] })",
});

/** Each SDK as its own guide sets it up for Express, with every endpoint on loopback. */
const SDKS = [
  {
    subpath: 'sentry',
    title: 'Sentry',
    setUp: (url) => ({
      start: `const Sentry = await import('@sentry/node'); Sentry.init({ dsn: '${vendorNamed('sentry').credentials(url).dsn}' });`,
      step: "Sentry.addBreadcrumb({ message: 'load order', data: { id: 7 } })",
    }),
  },
  {
    subpath: 'bugsnag',
    title: 'Bugsnag',
    needs: '@bugsnag/plugin-express',
    setUp: (url) => ({
      start: `const { default: Bugsnag } = await import('@bugsnag/js');
        Bugsnag.start({ apiKey: '${KEY}', endpoints: { notify: '${url}', sessions: '${url}' }, plugins: [(await import('@bugsnag/plugin-express')).default] });`,
      first: "Bugsnag.getPlugin('express').requestHandler",
      last: "Bugsnag.getPlugin('express').errorHandler",
      step: "Bugsnag.leaveBreadcrumb('load order', { id: 7 })",
    }),
  },
  {
    subpath: 'rollbar',
    title: 'Rollbar',
    setUp: (url) => ({
      start: `const client = new (await import('rollbar')).default({ accessToken: '${KEY}', endpoint: '${url}' });`,
      last: 'client.errorHandler()',
      step: "client.captureEvent({ message: 'load order' }, 'info')",
    }),
  },
  {
    subpath: 'airbrake',
    title: 'Airbrake',
    setUp: airbrake('@airbrake/node', "const client = new (await import('@airbrake/node')).Notifier"),
  },
  {
    subpath: 'airbrake-js',
    title: 'Airbrake',
    setUp: airbrake('airbrake-js', "const client = new (await import('airbrake-js')).default"),
  },
].filter(({ needs }) => !needs || isInstalled(needs));

const errhub = (vendor) => (url) => ({
  start: `${backendSource(vendor, 'credentials', url)} import { reportErrors, requestContext } from 'errhub/express';`,
  first: 'requestContext()',
  last: 'reportErrors(backend)',
  step: "addBreadcrumb('load order', { id: 7 })",
});

/** Runs an Express app with one failing request, and returns the event that the vendor receives. */
async function eventOf(protocol, setUp) {
  const server = await mockServer(protocol);
  const { start, first = '[]', last = '[]', step } = setUp(server.url);
  const { stderr } = await run(
    `${start}
    const { default: express } = await import('express');
    const app = express().use(${first}, express.json());
    app.post('/orders/:id', function pay() { ${step}; throw new TypeError('no stock'); });
    const server = app.use(${last}, (error, request, response, next) => response.sendStatus(500)).listen(0, '127.0.0.1');
    await new Promise((resolve) => server.once('listening', resolve));
    const headers = { 'content-type': 'application/json', referer: 'http://127.0.0.1/cart', traceparent: '00-${'ab'.repeat(16)}-${'cd'.repeat(8)}-01' };
    await fetch('http://127.0.0.1:' + server.address().port + '/orders/7?page=2', { method: 'POST', headers, body: '{"count":2}' });
    server.close().closeAllConnections();`,
    { env: { NODE_ENV: 'staging' } },
  );
  const events = server.accepted.filter(({ text }) => text.includes('no stock'));
  expect(events, stderr).toHaveLength(1);
  return events[0].payload;
}

/**
 * Returns the path of each non-empty value, such as `exceptions.stacktrace.file`. Array indexes are omitted.
 */
function fieldsOf(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, path));
  if (typeof value !== 'object' || value === null) return value === null || value === '' ? [] : [path];
  return Object.entries(value).flatMap(([key, item]) =>
    fieldsOf(item, /^\d+$/.test(key) ? path : `${path}${path && '.'}${key}`),
  );
}

function listedFor(title) {
  const page = readFileSync(join(root, 'docs/vendors.md'), 'utf8');
  const rows = page.split('## What only the SDK sends')[1].split('\n## ')[0].split('\n');
  return rows
    .map((row) => row.split('|').map((cell) => cell.trim()))
    .filter(([, vendor, , reason]) => vendor === title && reason)
    .flatMap(([, , fields]) => fields.match(/(?<=`)[\w.-]+(?=`)/g));
}

test.concurrent.each(SDKS)(
  '$subpath: what only the SDK sends is what the docs list',
  async ({ subpath, title, setUp }) => {
    const vendor = vendorNamed(subpath);
    const [theirs, ours] = await Promise.all(
      [setUp, errhub(vendor)].map((one) => eventOf(vendor.protocol, one)),
    );
    const have = new Set(fieldsOf(ours));
    const missing = [...new Set(fieldsOf(theirs))].filter((field) => !have.has(field));
    const listed = listedFor(title);
    const covers = (entry, field) => `${field}.`.startsWith(`${entry}.`);
    expect({
      unlisted: missing.filter((field) => !listed.some((entry) => covers(entry, field))),
      listedInVain: listed.filter((entry) => !missing.some((field) => covers(entry, field))),
    }).toEqual({ unlisted: [], listedInVain: [] });
  },
);
