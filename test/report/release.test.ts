// The release and the failing line of a report, and where each backend puts them.
import { fromReport, toReport, wrap } from 'errhub';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { sendHere } from '../handlers/send.js';
import { backendSource, summarySource, vendorNamed } from '../handlers/vendors.js';
import { jsonLines, run } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';

afterEach(() => vi.unstubAllEnvs());

test('the release comes from $release, and otherwise from the first environment variable that is set', () => {
  const releases = [toReport('x').release];
  for (const name of ['RENDER_GIT_COMMIT', 'K_REVISION', 'DD_VERSION', 'SENTRY_RELEASE', 'ERRHUB_RELEASE']) {
    vi.stubEnv(name, name);
    releases.push(toReport('x').release);
  }
  expect(releases).toEqual([
    undefined,
    'RENDER_GIT_COMMIT',
    'K_REVISION',
    'DD_VERSION',
    'SENTRY_RELEASE',
    'ERRHUB_RELEASE',
  ]);
  expect(toReport('x', { $release: 42 })).toMatchObject({ release: '42', context: {} });
});

test("a browser's report keeps the browser's release, even if it has none", () => {
  const relayed = (page) => toReport(fromReport({ ...toReport('x'), page }), { $release: 'server' }).release;
  expect([relayed({ release: 'web' }), relayed({})]).toEqual(['web', undefined]);
});

test("the source is the root cause's line of the application, redacted, and survives fromReport", () => {
  const root = new Error('refused', { password: 'swordfish99' }.cause);
  const { source, ...report } = toReport(wrap(root, 'connect'));
  expect(source).toEqual({
    file: import.meta.filename,
    line: expect.any(Number),
    text: expect.stringMatching(/^const root = .*\[redacted\]/),
  });
  expect([toReport(fromReport({ ...report, source })).source, toReport('a string').source]).toEqual([
    source,
    undefined,
  ]);
});

describe.each([
  ['sentry', (event) => event.release],
  ['bugsnag', (event) => event.app.version],
  ['rollbar', (item) => item.code_version],
  ['airbrake', (notice) => notice.context.version],
])('%s', (subpath, releaseIn) => {
  const report = (backend) => backend.handle('x', { $release: 'from-report' });

  test("gets the report's release, unless the backend has its own", async () => {
    vi.stubEnv('GITHUB_SHA', 'guessed-by-sentry');
    const payloads = [
      ...(await sendHere(subpath, report)),
      ...(await sendHere(subpath, report, { options: { release: 'own' } })),
    ];
    expect(payloads.map(releaseIn)).toEqual(['from-report', 'own']);
  });

  test("keeps the release of the application's own client", async () => {
    const vendor = vendorNamed(subpath);
    const server = await mockServer(vendor.protocol);
    await run(
      `${backendSource(vendor, 'client', server.url)} handle(backend, 'x', { $release: 'from-report' });${summarySource()}`,
    );
    expect(server.accepted.map(({ payload }) => releaseIn(payload))).toEqual(['1.2.3']);
  });
});

test("each log platform's format has the release in its own field", async () => {
  const { stderr } = await run(
    "for (const format of ['google', 'datadog', 'ecs', 'lambda']) handle(consoleHandler({ format }), 'x');",
    {
      env: { K_SERVICE: 'shop', K_REVISION: 'shop-0042' },
    },
  );
  expect(jsonLines(stderr)).toMatchObject([
    { serviceContext: { service: 'shop', version: 'shop-0042' } },
    { version: 'shop-0042' },
    { service: { version: 'shop-0042' } },
    { errhub: { release: 'shop-0042' } },
  ]);
});
