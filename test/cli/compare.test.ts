// Tests `errhub top --compare`, and the options that go with it.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { jsonLines, scratch, startNode } from '../support/child.js';
import { CLI, errhub, fileWith, groupsIn, logOf } from './command.js';
import { HOUR, poissonTimes, reportAt, START, seededRandom } from './simulation.js';

const statusesOf = (groups) => Object.fromEntries(groups.map(({ message, status }) => [message, status]));

test('a service goes through three releases, and each bug gets the right status', async () => {
  const bug = {
    total: 'export function total(cart) { return cart.coupon.percent; }',
    ship: 'export function ship(order) { throw new Error(`no address for order ${order.id}`); }',
    login: "export function login() { JSON.parse('{'); }",
    search:
      "export function search(order) {\n  throw new RangeError('page ' + order.id + ' is out of range');\n}",
    invoice: "export function invoice() { throw new TypeError('no tax rate'); }",
  };
  const fixed = (name) => `export function ${name}() {}`;
  const failedFix = bug.ship.replace('{ throw', '{ if (!order.address) throw');
  const reformatted =
    'export function search(order)\n{\n\tthrow new RangeError(\n\t\t"page " + order.id + " is out of range",\n\t);\n}';
  const releases = {
    '1.0.0': [bug.total, bug.ship, bug.login, bug.search, fixed('invoice')],
    '1.1.0': [bug.total, bug.ship, fixed('login'), bug.search, fixed('invoice')],
    '1.2.0': [reformatted, fixed('total'), failedFix, bug.login, bug.invoice],
  };
  const cwd = scratch();
  // The service's clock advances by a minute for each request, so each release runs for 100 minutes.
  writeFileSync(
    join(cwd, 'server.mjs'),
    `import express from 'express';
    import { consoleHandler } from 'errhub/console';
    import { reportErrors, requestContext } from 'errhub/express';
    import * as shop from './shop.mjs';
    let now = Number(process.argv[2]);
    Date.now = () => now;
    const app = express().use(requestContext()).get('/:name/:id', ({ params }, response) => response.json(shop[params.name](params)));
    app.use(reportErrors(consoleHandler())).use((error, request, response, next) => response.status(500).end());
    const server = app.listen(0, '127.0.0.1', async () => {
      for (let id = 0; id < 100; id++, now += 60_000) {
        await fetch('http://127.0.0.1:' + server.address().port + '/' + Object.keys(shop)[id % 5] + '/' + id);
      }
      server.close();
      server.closeAllConnections();
    });`,
  );
  const log = join(cwd, 'app.log');
  for (const [index, [release, functions]] of Object.entries(releases).entries()) {
    writeFileSync(join(cwd, 'shop.mjs'), functions.join('\n'));
    const { stderr } = await startNode(['server.mjs', String(START + index * 6_000_000)], {
      cwd,
      env: { ERRHUB_RELEASE: release },
    }).ended;
    appendFileSync(log, stderr);
  }

  const { groups } = await groupsIn(readFileSync(log), '--compare', 'latest');
  expect(
    groups
      .map(({ status, name, before, after, firstRelease }) => [status, name, before, after, firstRelease])
      .sort(),
  ).toEqual([
    ['back', 'SyntaxError', 20, 20, '1.0.0'],
    ['gone', 'TypeError', 40, 0, '1.0.0'],
    ['new', 'TypeError', 0, 20, '1.2.0'],
    ['same', 'Error', 40, 20, '1.0.0'],
    ['same', 'RangeError', 40, 20, '1.0.0'],
  ]);
  const gate = await errhub(['top', log, '--compare', 'latest', '--fail-on', 'new,back,worse']);
  expect(gate.code).toBe(3);
  expect(gate.stdout).toMatch(
    /^GROUP +STATUS +BEFORE +AFTER.*\n\w{8} +new +0 +20 .* 1\.2\.0 +TypeError: no tax rate.*\n\w{8} +back /,
  );

  // The failing line is shown although the file now has other code.
  const gone = groups.find(({ status }) => status === 'gone');
  const { stdout } = await errhub(['show', gone.group, log]);
  expect(stdout).toMatch(
    /Count: +40 reports\n.*Releases: +1\.0\.0 \(20\), 1\.1\.0 \(20\)\n +Top routes: GET \/:name\/:id \(40\)\n/s,
  );
  expect(stdout).toContain(`1 │ ${bug.total}`);
});

describe('on simulated logs', () => {
  /** `rates` has each bug's reports per hour in the old and in the new release. */
  function deployLog(rates, { before = 20, after = 6, overlap = 0, seed = 1 } = {}) {
    const random = seededRandom(seed);
    const reports = Object.entries(rates).flatMap(([message, [oldRate, newRate]]) => {
      // During the overlap, the share of the new release grows from none to all.
      const isNew = (hour) => random() < (hour - before + overlap / 2) / (overlap || 1e-9);
      return [
        ...poissonTimes(oldRate, before + after, random)
          .filter((hour) => !isNew(hour))
          .map((hour) => reportAt(hour, message, { release: 'v1' })),
        ...poissonTimes(newRate, before + after, random)
          .filter(isNew)
          .map((hour) => reportAt(hour, message, { release: 'v2' })),
      ];
    });
    return logOf(reports.sort((a, b) => a.time.localeCompare(b.time)));
  }
  const steady = Object.fromEntries(
    Array.from({ length: 100 }, (_, n) => [`bug ${n}`, Array(2).fill(0.5 + (n % 20))]),
  );

  test.each([
    ['an instant deploy', {}],
    ['a rolling deploy', { overlap: 8 }],
    ['a deploy a few minutes ago', { after: 0.2 }],
  ])('fewer than 1 steady group in 20 is called worse or better after %s', async (_, options) => {
    const { groups } = await groupsIn(deployLog(steady, options), '--compare', 'v2');
    expect(groups.length).toBeGreaterThan(95);
    expect(groups.filter(({ status }) => status === 'worse' || status === 'better').length).toBeLessThan(5);
  });

  const RATES = { added: [0, 3], doubled: [20, 45], halved: [40, 15], fixed: [5, 0], steady: [20, 20] };
  const EXPECTED = { added: 'new', doubled: 'worse', steady: 'same', halved: 'better', fixed: 'gone' };

  test('a rolling deploy is split by release, and the most urgent groups come first', async () => {
    const { groups, stderr } = await groupsIn(deployLog(RATES, { overlap: 4 }), '--compare', 'latest');
    expect([Object.entries(statusesOf(groups)), stderr]).toEqual([Object.entries(EXPECTED), '']);
  });

  test('a log can be split at a time', async () => {
    const { groups } = await groupsIn(
      deployLog(RATES),
      '--compare',
      new Date(START + 20 * HOUR).toISOString(),
    );
    expect(statusesOf(groups)).toEqual(EXPECTED);
  });

  test('a report with a wrong clock changes neither the order of releases nor the rates', async () => {
    const outliers = [
      reportAt(-START / HOUR, 'steady', { release: 'v2' }),
      reportAt(640_000, 'steady', { release: 'v1' }),
    ];
    expect(
      statusesOf((await groupsIn(deployLog(RATES) + logOf(outliers), '--compare', 'latest')).groups),
    ).toEqual(EXPECTED);
  });

  test('a rare bug that has not occurred since is quiet, and an old one outside --since is not new', async () => {
    const log =
      deployLog({ steady: [20, 20] }) +
      logOf([
        reportAt(15, 'rare', { release: 'v1' }),
        reportAt(1, 'old', { release: 'v1' }),
        reportAt(22, 'old', { release: 'v2' }),
      ]);
    const { groups } = await groupsIn(
      log,
      '--compare',
      'v2',
      '--since',
      new Date(START + 10 * HOUR).toISOString(),
    );
    expect(statusesOf(groups)).toEqual({ steady: 'same', old: 'same', rare: 'quiet' });
  });

  test('after a rollback, the restored release is the previous one', async () => {
    const releaseAt = (hour) => (hour >= 20 ? 'v3' : hour === 10 ? 'v2' : 'v1');
    const log = logOf(
      Array.from({ length: 30 }, (_, hour) =>
        reportAt(hour, hour === 10 ? 'broken' : 'steady', { release: releaseAt(hour) }),
      ),
    );
    expect(statusesOf((await groupsIn(log, '--compare', 'v3')).groups).steady).toBe('same');
  });

  test("a browser's release is not the server's latest", async () => {
    const browser = [21, 25].map((hour) =>
      reportAt(hour, 'in the browser', { release: 'web-9', page: { release: 'web-9' } }),
    );
    const { groups } = await groupsIn(deployLog(RATES) + logOf(browser), '--compare', 'latest');
    expect(statusesOf(groups)).toEqual({ ...EXPECTED, 'in the browser': 'new' });
  });

  test('--ignore leaves groups out of the rows and of --fail-on, and counts them in the footer', async () => {
    const log = fileWith(deployLog(RATES));
    const [added, doubled] = jsonLines((await errhub(['top', log, '--json', '--compare', 'v2'])).stdout);
    const ignore = fileWith(
      `# known\r\n${added.group}\r\n\r\n${doubled.group.slice(0, 8)} # a flaky supplier\r\n`,
    );
    const { code, stdout } = await errhub([
      'top',
      log,
      '--compare',
      'v2',
      '--fail-on',
      'new,worse',
      '--ignore',
      ignore,
    ]);
    expect([code, /added|doubled/.test(stdout)]).toEqual([0, false]);
    expect(stdout).toContain(`Ignored: ${added.count + doubled.count} reports in 2 groups`);
  });

  test('the gate fails even if the reader of its output has gone, as with `| head`', async () => {
    const log = fileWith(deployLog(RATES));
    const { child, ended } = startNode([CLI, 'top', log, '--compare', 'v2', '--fail-on', 'new']);
    child.stdout.destroy();
    expect(await ended).toMatchObject({ code: 3, stdout: '' });
  });

  test('a release without reports passes the gate with a warning, and is an error otherwise', async () => {
    const log = fileWith(deployLog(RATES));
    const results = await Promise.all(
      [['--fail-on', 'new,back,worse'], []].map((flags) => errhub(['top', log, '--compare', 'v3', ...flags])),
    );
    expect(results.map(({ code }) => code)).toEqual([0, 1]);
    for (const { stderr } of results)
      expect(stderr).toContain('no report has the release "v3". The latest releases in the log are: v1, v2');
  });

  test('a comparison across two grouping versions says so', async () => {
    const log = logOf([reportAt(0, 'a', { groupVersion: undefined }), reportAt(1, 'b', { release: 'v2' })]);
    expect((await groupsIn(log, '--compare', 'latest')).stderr).toContain('two grouping versions');
  });
});
