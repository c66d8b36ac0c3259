import { join } from 'node:path';
import { formatReport, toReport, wrap } from 'errhub';
import { describe, expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { scratch, script, startNode } from '../support/child.js';
import { closedPort, mockServer, webhookSource } from '../support/mock-server.js';
import { CLI, errhub, fileWith, groupsIn, logOf } from './command.js';
import { reportAt } from './simulation.js';

const hoursAgo = (hours) => new Date(Date.now() - hours * 3_600_000).toISOString();
const at = (hours, error, context) => ({ ...toReport(error, context), time: hoursAgo(hours) });
const REPORTS = [
  at(30, 'order 1 not found', { $user: { id: 'ann' } }),
  at(2.5, 'order 2 not found', { $user: { id: 'bob' } }),
  at(5, 'the disk is full', { $severity: 'fatal', volume: 'backups' }),
  at(1, 'a slow query', { $severity: 'warning' }),
];
const LOG = logOf(REPORTS);

describe('top', () => {
  test('has a row for each group, most frequent first', async () => {
    const { code, stdout, stderr } = await errhub(['top'], { input: LOG });
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(/^GROUP +COUNT +USERS +TREND +FIRST +LAST +ERROR +PLACE\n/);
    expect(stdout.split('\n')[1]).toMatch(
      /^\w{8} +2 +2 +█·+█·* +30h ago +2h ago +NonError: order 2 not found/,
    );
    expect(stdout).toContain('4 reports in 3 groups');
  });

  test.each([
    ['--since', '3h', [1, 1]],
    ['--until', hoursAgo(4), [1, 1]],
    ['--severity', 'error', [2, 1]],
    ['--user', 'bob', [1]],
    ['--grep', REPORTS[2].id, [1]],
    ['--grep', 'BACKUPS', [1]],
    ['--grep', 'order \\d', [2]],
  ])('%s filters', async (flag, value, counts) => {
    expect((await groupsIn(LOG, flag, value)).groups.map(({ count }) => count)).toEqual(counts);
  });

  test.each([40, 80, 120])('fits %i columns', async (width) => {
    const input = LOG + logOf([at(1, new Error('long '.repeat(99)))]);
    const { stdout } = await errhub(['top'], { input, env: { COLUMNS: String(width) } });
    expect(Math.max(...stdout.split('\n').map(({ length }) => length))).toBe(width);
  });

  test('uses colour only when it is enabled', async () => {
    const colors = async (env) => (await errhub(['top'], { input: LOG, env })).stdout.includes('\x1b[');
    expect([await colors({}), await colors({ FORCE_COLOR: '1' })]).toEqual([false, true]);
  });

  test('--since does not change when a group was first seen, and --until includes the whole of a day', async () => {
    const log = logOf([1, 30, 47.9, 48].map((hour) => reportAt(hour, 'x')));
    const { groups } = await groupsIn(log, '--since', '2026-03-03', '--until', '2026-03-03');
    expect(groups).toMatchObject([{ count: 2, firstSeen: '2026-03-02T01:00:00.000Z' }]);
  });

  test("--user and --tag count only one error of a throttle's summary", async () => {
    const fields = { user: { id: 7 }, tags: { plan: 'gold' }, release: 'v1' };
    const log = logOf([
      reportAt(0, 'x', { user: { id: 8 } }),
      reportAt(1, 'x', { ...fields, context: { suppressed: 50 } }),
    ]);
    const results = await Promise.all(
      [[], ['--user', '7'], ['--tag', 'plan=gold'], ['--release', 'v1']].map((flags) =>
        groupsIn(log, ...flags),
      ),
    );
    expect(results.map(({ groups: [{ count, users }] }) => [count, users])).toEqual([
      [51, 1],
      [1, 1],
      [1, 1],
      [50, 0],
    ]);
  });

  test('a row starts with the root cause', async () => {
    const error = wrap(new TypeError('fetch failed', { cause: new RangeError('refused') }), 'charge card');
    expect((await errhub(['top'], { input: logOf([toReport(error)]) })).stdout).toContain(
      'RangeError: refused ← TypeError: charge card: fetch failed',
    );
  });

  test('a root cause without a message is not followed by an arrow', async () => {
    const input = logOf([toReport(wrap(new AggregateError([new Error('p'), new Error('q')]), 'batch'))]);
    expect((await errhub(['top'], { input })).stdout).toContain('AggregateError: batch: 2 errors: p; q');
  });

  test('an outage that starts after 20,000 other groups is the top row, and the counts add up', async () => {
    const rare = Array.from({ length: 25_000 }, (_, n) => reportAt(n / 1000, `rare ${n}`));
    const { groups, stderr } = await groupsIn(
      logOf([...rare, ...Array.from({ length: 99 }, () => reportAt(26, 'outage'))]),
    );
    expect([groups[0].message, groups[0].count, groups.at(-1).group]).toEqual(['outage', 99, 'others']);
    expect([groups.reduce((sum, { count }) => sum + count, 0), stderr]).toEqual([
      25_099,
      expect.stringContaining('over 20,000 groups'),
    ]);
  });

  test('"--html -" writes to standard output', async () => {
    expect((await errhub(['top', '--html', '-'], { input: LOG })).stdout).toMatch(/^<!doctype html>/);
  });
});

test("show prints a report, or a group's summary and latest report, by the start of its id", async () => {
  const shown = async (id, ...flags) =>
    (await errhub(['show', id.slice(0, 8), ...flags], { input: LOG })).stdout;
  const printed = (report) => `${formatReport(report, { color: false, source: false })}\n`;
  expect(await shown(REPORTS[0].id)).toBe(printed(REPORTS[0]));
  const group = await shown(REPORTS[0].group);
  expect(group).toMatch(
    new RegExp(
      `^Group \\w{16}\n +Count: +2 reports\n +Users: +2\n +First seen: ${REPORTS[0].time}\n +Last seen: +${REPORTS[1].time}\n`,
    ),
  );
  expect(group).toContain(printed(REPORTS[1]));
  expect(await shown(REPORTS[0].group, '--user', 'ann')).toContain(printed(REPORTS[0]));
});

test('pretty prints each report as it comes, and passes other lines unchanged', async () => {
  const { child, ended, ready } = startNode([CLI, 'pretty']);
  child.stdin.write(logOf([REPORTS[2]]));
  expect(await ready).toMatch(/^FATAL NonError: the disk is full\n/);
  const others = '\x1b[1mlistening\x1b[0m\r\n{"level":30}\n\nno line feed';
  child.stdin.end(others);
  expect((await ended).stdout.slice(-others.length)).toBe(others);
});

test('a report cannot inject terminal escape codes or make the command read a file', async () => {
  const text = 'a\x1b]0;title\x07\x1b[2J\x9b2J\u202e\rb';
  const error = Object.assign(new Error(text), { name: text, code: text });
  const report = toReport(error, { [text]: text, $user: { id: text } });
  report.error.stack = `Error\n    at ${text} (${fileWith('private words', 'a.js')}:1:1)`;
  for (const args of [['top'], ['top', '--json'], ['show', report.id], ['pretty']]) {
    const { stdout } = await errhub(args, { input: logOf([report]) });
    expect(stdout).toContain('title');
    expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]|private words/u);
  }
});

test('the command exits quietly when its output pipe is closed', async () => {
  const { child, ended, ready } = startNode([CLI, 'pretty', fileWith(LOG.repeat(2000))]);
  await ready;
  child.stdout.destroy();
  expect(await ended).toMatchObject({ code: 0, stderr: '' });
});

test('--help prints examples, and --version prints the version', async () => {
  expect((await errhub(['--help'])).stdout).toMatch(/Examples\n +errhub top/);
  expect((await errhub(['--version'])).stdout).toBe(`${manifest.version}\n`);
});

test.each([
  ['top --fail-on new', 2, 'needs --compare'],
  ['top --compare latest --fail-on old', 2, '--fail-on takes'],
  ['top --compare latest', 1, 'Set ERRHUB_RELEASE'],
  ['top --tag plan', 2, 'key=value'],
  ['top --ignore package.json', 2, 'line 1 of package.json'],
  ['top none.log', 1, 'cannot read none.log: there is no such file'],
  ['show 0123456789', 1, 'no report or group'],
  ['show', 2, 'show takes'],
  ['top --colour', 2, "'--colour'"],
  ['top --since soon', 2, '--since'],
  ['top --severity bad', 2, '--severity'],
  ['top --html package.json', 2, 'would overwrite'],
  ['pretty --json', 2, 'an option of top'],
  ['tpo', 2, 'no command "tpo"'],
  ['check none.js', 1, 'no such file'],
  ['check dist/esm/src/index.js', 1, 'has no Handler'],
])('errhub %s fails with a clear one-line message', async (line, exitCode, words) => {
  const { code, stdout, stderr } = await errhub(line.split(' '), { input: LOG });
  expect([code, stdout, stderr]).toEqual([exitCode, '', expect.stringMatching(/^errhub: .*\n$/)]);
  expect(stderr).toContain(words);
});

describe('check', () => {
  const check = (handler) =>
    errhub(['check', script(`export const handler = ${handler}; setInterval(() => {}, 99);`)]);

  test.each(['process.exit(0)', 'compositeHandler()'])('fails for the handler %s', async (handler) => {
    expect(await check(handler)).toMatchObject({ code: 1, stderr: expect.stringMatching(/^errhub: .*\n$/) });
  });

  test('gives up on a module that never finishes loading', async () => {
    const { code, stderr } = await check('await new Promise(() => setInterval(() => {}, 99))');
    expect([code, stderr]).toEqual([1, expect.stringContaining('did not finish loading within 10 s')]);
  });

  test('succeeds if every backend accepted the test report', async () => {
    const server = await mockServer('webhook');
    const { code, stdout } = await check(
      `compositeHandler(consoleHandler(), handlerWithThrottle(${webhookSource(server.url)}))`,
    );
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/✓ console\w*: written\n✓ webhook: delivered\n$/),
    ]);
    expect(stdout).toContain(server.accepted[0].payload.id);
  });

  test('prints the delivery result for each backend, with advice on how to fix a failure', async () => {
    const backends = [
      webhookSource((await mockServer('webhook', { status: 401 })).url, { name: 'refusing' }),
      webhookSource(await closedPort(), { name: 'down', retries: 0 }),
      webhookSource(await closedPort(), { name: 'spooled', retries: 0, spool: join(scratch(), 'spool') }),
      'handlerWithFilter(consoleHandler(), () => true)',
    ];
    const { code, stdout } = await check(`compositeHandler(${backends})`);
    expect(code).toBe(1);
    expect(stdout).toMatch(/✗ refusing: .*401.*\n +Check the key/);
    expect(stdout).toMatch(/✗ down: .*ECONNREFUSED.*\n +Check the host and port/);
    expect(stdout).toMatch(/✗ spooled: not delivered, and kept in the spool/);
    expect(stdout).toMatch(/✗ console\w*: not reached\n +A filter/);
  });
});
