import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { formatReport, toReport } from 'errhub';
import { describe, expect, test } from 'vitest';
import { jsonLines, run, scratch } from '../support/child.js';
import { closedPort, webhookSource } from '../support/mock-server.js';
import { errhub, fileWith, groupsIn, logOf, shopLog } from './command.js';

const SHOP = [
  { count: 3, users: 2, name: 'RangeError', message: 'no customer named Zoë', severity: 'error' },
  { count: 1, users: 0, name: 'TypeError', message: 'charge card: refused', severity: 'warning' },
  { count: 1, users: 0, name: 'NonError', message: 'the disk is full', severity: 'fatal' },
];
const inOrder = (groups) => SHOP.map(({ name }) => groups.find((group) => group.name === name));

test.each(['json', 'pretty', 'google', 'datadog', 'ecs', 'lambda', 'pino', 'winston'])(
  'top reads logs in the %s format',
  async (form) => {
    const log = await shopLog(form);
    const { groups, stderr } = await groupsIn(log);
    expect([inOrder(groups), groups.length, stderr]).toMatchObject([SHOP, 3, '']);
    expect(groups[0]).toMatchObject({
      place: 'fixtures/shop.mjs:15',
      lastSeen: expect.stringMatching(/^20/),
    });
    expect(log).toContain(groups[0].group);
  },
);

test('top reads logs written by 0.1.0 and 0.2.0, and groups their reports by code location', async () => {
  const { groups, stderr } = await groupsIn(readFileSync(join(import.meta.dirname, 'fixtures/released.log')));
  expect([inOrder(groups).map(({ count }) => count), groups.length, stderr]).toEqual([[24, 8, 8], 3, '']);
});

describe('a log in a real-world format produces the same groups as the clean file', () => {
  const reports = ['a', 'Zoë', 'b'].map((id, index) => ({
    ...toReport(new (index ? RangeError : TypeError)(`"${id}" }{`), {
      $user: { id },
      long: 'x '.repeat(2000),
    }),
    time: `2026-01-31T09:0${index}:00.000Z`,
  }));
  const clean = logOf(reports);
  const lines = clean.trimEnd().split('\n');
  const each = (change) => `${lines.map(change).join('\n')}\n`;
  const parts = (line) => line.match(/.{1,2048}/g);
  const time = '2026-02-01T00:00:00.123456789Z';
  const FORMS = {
    gzip: gzipSync(clean),
    'gzip files that were joined': Buffer.concat(lines.map((line) => gzipSync(`${line}\n`))),
    'a byte-order mark and CRLF': `\ufeff${clean.replaceAll('\n', '\r\n')}`,
    'UTF-16': Buffer.from(`\ufeff${clean}`, 'utf16le'),
    'UTF-16, big-endian and gzipped': gzipSync(Buffer.from(clean, 'utf16le').swap16()),
    'no last line feed': clean.trimEnd(),
    'each report twice': clean + clean,
    'other lines': each((line) => `GET / {\n{"level":30,"id":"a"}\nERROR x: y\n${line}`),
    'indented objects': reports.map((report) => JSON.stringify(report, null, 2)).join('\n'),
    'an indented list': JSON.stringify(reports, null, '\t'),
    'docker compose logs': each((line) => `\x1b[36mweb-1  |\x1b[0m ${time} ${line}`),
    journald: each((line) => `Jan 31 09:00:00 host node[12]: ${line}`),
    "Docker's own file": each((line) =>
      parts(line)
        .map((log, index, all) =>
          JSON.stringify({ log: all[index + 1] ? log : `${log}\n`, stream: 'stderr', time }),
        )
        .join('\n'),
    ),
    "Kubernetes' own file": each((line) =>
      parts(line)
        .map((part, index, all) => `${time} stderr ${all[index + 1] ? 'P' : 'F'} ${part}`)
        .join('\n'),
    ),
    "CloudWatch's export": JSON.stringify(
      { events: lines.map((message) => ({ timestamp: 1, message })) },
      null,
      4,
    ),
    "Google's export": JSON.stringify(
      reports.map(({ time, severity, ...jsonPayload }) => ({
        timestamp: time,
        severity: 'ERROR',
        jsonPayload,
      })),
    ),
    "journalctl's JSON, with split lines": each((line) =>
      parts(line)
        .map((MESSAGE, index, all) =>
          JSON.stringify({
            __REALTIME_TIMESTAMP: '1769850000000000',
            _PID: '7',
            MESSAGE,
            _LINE_BREAK: all[index + 1] && 'line-max',
          }),
        )
        .join('\n'),
    ),
    "pm2's JSON, with several lines in one message": JSON.stringify({
      message: clean,
      timestamp: time,
      type: 'err',
      process_id: 0,
      app_name: 'shop',
    }),
    "Heroku's split lines": each((line) =>
      line
        .replace('{', `{"padding":"${'x'.repeat(18_000)}",`)
        .match(/.{1,10000}/g)
        .map((part) => `${time} app[web.1]: ${part}`)
        .join('\n'),
    ),
    CSV: `time,message\n${each((line) => `${time},"${line.replaceAll('"', '""')}"`)}`,
  };

  test.each(Object.keys(FORMS))('%s', async (form) => {
    const [expected, found] = await Promise.all([groupsIn(clean), groupsIn(FORMS[form])]);
    expect(expected.groups).toMatchObject([{ count: 2, users: 2 }, { count: 1 }]);
    expect(found).toEqual(expected);
  });

  test('several files and standard input', async () => {
    const files = [fileWith(lines[0]), '-', fileWith(gzipSync(lines[1]))];
    const { stdout } = await errhub(['top', '--json', ...files], { input: lines[2] });
    expect(jsonLines(stdout)).toEqual((await groupsIn(clean)).groups);
  });

  test('truncated reports are counted, and the other reports are still read', async () => {
    const { groups, stderr } = await groupsIn(`${lines[0].slice(0, 300)}${clean}${lines[0].slice(0, 90)}`);
    expect(groups).toEqual((await groupsIn(clean)).groups);
    expect(stderr).toMatch(/^errhub: 2 reports could not be read, the first at line 1 of .*app.log\n$/);
  });

  test('a directory of logs', async () => {
    const file = fileWith(lines[0]);
    writeFileSync(`${file}.1.gz`, gzipSync(lines.slice(1).join('\n')));
    expect(jsonLines((await errhub(['top', '--json', dirname(file)])).stdout)).toEqual(
      (await groupsIn(clean)).groups,
    );
  });

  test('a truncated gzip file gives a count and a warning, even if it ends between two reports', async () => {
    const { groups, stderr } = await groupsIn(gzipSync(clean).subarray(0, -8));
    expect([groups.length, stderr]).toEqual([
      2,
      expect.stringMatching(/^errhub: the rest of .*app.log .*truncated/),
    ]);
  });

  test('a file in a format that cannot be read is an error that names it', async () => {
    const files = [fileWith(clean), fileWith(Buffer.from('fd377a585a00', 'hex'), 'old.xz')];
    expect(await errhub(['top', ...files])).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/old\.xz: .*xzcat/),
    });
  });

  test('entries whose text journalctl left out are counted', async () => {
    const { stderr } = await groupsIn(`${clean}{"__REALTIME_TIMESTAMP":"1769850000000000","MESSAGE":null}\n`);
    expect(stderr).toMatch(/1 long line, the first at line 4 .* Run journalctl with --all/);
  });

  test('a line over the size limit is skipped with a warning', async () => {
    const { groups, stderr } = await groupsIn(`a\n${'{'.repeat(9 << 20)}\n${clean}`);
    expect([groups.length, stderr]).toEqual([2, expect.stringMatching(/^errhub: line 2 .* over 8 MiB\n$/)]);
  });
});

test('a spool directory is read without being modified', async () => {
  const spool = scratch();
  await run(`const handler = ${webhookSource(await closedPort(), { spool })};
    for (const id of [1, 2]) handle(handler, new Error('x'), { $user: { id } }); process.exit();`);
  const before = readdirSync(spool);
  const { stdout } = await errhub(['top', '--json', spool]);
  expect([jsonLines(stdout), readdirSync(spool)]).toMatchObject([[{ count: 2, users: 2 }], before]);
});

test("a throttle's summary report counts as all the errors that it summarises", async () => {
  const { stderr } = await run(`const handler = handlerWithThrottle(consoleHandler());
    for (let index = 0; index < 700; index++) handle(handler, new Error('x'));
    await flush(handler);`);
  expect(jsonLines(stderr)).toHaveLength(11);
  expect((await groupsIn(stderr)).groups).toMatchObject([{ count: 700 }]);
});

test('a truncated winston record is counted, and a formatted report may have any error name', async () => {
  const [record] = (await shopLog('winston')).split('\n');
  const printout = formatReport(toReport(Object.assign(new Error('x'), { name: 'Payment Error' })));
  expect(await groupsIn(`${record.slice(0, record.indexOf('"tags"'))}\n${printout}`)).toMatchObject({
    groups: [{ name: 'Payment Error' }],
    stderr: expect.stringContaining('1 report could not be read'),
  });
});

test('no command fails on report fields of unexpected types', async () => {
  const report = toReport(new Error('x', { cause: new Error('y') }));
  const keys = 'time name message group context user tags request trace breadcrumbs fingerprint error'.split(
    ' ',
  );
  const values = [null, 7, 'x', [null, {}], { id: {}, url: [], stack: 1, cause: 2, errors: [3], props: 4 }];
  const reports = keys.flatMap((key) =>
    values.map((value) => ({ ...report, id: toReport('x').id, [key]: value })),
  );
  const file = fileWith(logOf(reports));
  for (const args of [['top'], ['top', '--grep', 'x', '--html', `${file}.html`], ['pretty']]) {
    expect(await errhub([...args, file])).toMatchObject({
      code: 0,
      stderr: expect.not.stringContaining('    at '),
    });
  }
});

test.each(['', 'listening\n{"level":30,"msg":"GET /error-page"}\n'])(
  'a log without errors is good news: %j',
  async (input) => {
    expect(await errhub(['top', '--compare', 'latest', '--fail-on', 'new'], { input })).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^No errors in standard input/),
      stderr: input ? '' : expect.stringContaining('the input is empty'),
    });
  },
);

test('for a format that it cannot read, the command quotes a redacted line and says what to try', async () => {
  const { code, stderr } = await errhub(['top'], {
    input: 'level=error msg=refused password=hunter2hunter2\n'.repeat(50),
  });
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /50 lines with an error could not be read, such as "level=error msg=refused password=\[redacted\]".* pino and winston/,
  );
});

test('a Datadog line with many breadcrumbs keeps its report as an object, and show reads them', async () => {
  const { stderr } =
    await run(`for (let n = 0; n < 30; n++) addBreadcrumb('step ' + n, { a: 1, b: 2, c: 3, d: 4, e: 5, f: 6 });
    handle(consoleHandler({ format: 'datadog' }), new Error('x'));`);
  const { id, error } = JSON.parse(stderr).errhub;
  expect(error.message).toBe('x');
  expect((await errhub(['show', id], { input: stderr })).stdout.match(/step \d+ +a: 1/g)).toHaveLength(30);
});
