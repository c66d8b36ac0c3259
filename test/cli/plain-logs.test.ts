// `errhub top` on logs that were written without errhub, by the real loggers and by Node itself.
import { describe, expect, test } from 'vitest';
import { allowConcurrentTests, jsonLines, run } from '../support/child.js';
import { errhub, fileWith, groupsIn } from './command.js';

allowConcurrentTests();

const BUGS = `import pino from 'pino'; import winston from 'winston'; import ecs from '@elastic/ecs-pino-format'; import fs from 'node:fs';
  function findUser(name) { return new RangeError('no user ' + name); }
  function connect() {
    const cause = Object.assign(new Error('refused postgres://app:hunter2hunter2@db/shop'), { code: 'ECONNREFUSED' });
    return new Error('load orders', { cause });
  }
  const errors = [...['Ann', 'Bob Ray', 'Cy'].map((name) => findUser(name)), connect()];
  const stream = new winston.transports.Stream({ stream: process.stderr });
  const { format } = winston;`;

async function logFrom(code) {
  return (await run(`${BUGS}\n${code}`)).stderr;
}

const countsOf = (groups) => groups.map(({ count, name }) => `${count} ${name}`);

describe.concurrent.each([
  [
    'pino',
    'const log = pino(pino.destination(2)); log.info("up"); for (const err of errors) log.error({ err }, "failed");',
  ],
  [
    'pino with errWithCause',
    'const log = pino({ serializers: { err: pino.stdSerializers.errWithCause } }, pino.destination(2)); for (const err of errors) log.error(err);',
  ],
  [
    'pino with nestedKey and messageKey',
    'const log = pino({ nestedKey: "data", messageKey: "text" }, pino.destination(2)); for (const err of errors) log.error({ err }, "failed");',
  ],
  [
    "pino in Elastic's format",
    'const log = pino(ecs(), pino.destination(2)); for (const err of errors) log.error({ err }, "failed");',
  ],
  [
    'pino-pretty',
    'const log = pino((await import("pino-pretty")).default({ destination: 2, sync: true, colorize: true })); for (const err of errors) log.error(err);',
  ],
  [
    'winston as JSON',
    'const log = winston.createLogger({ format: format.combine(format.errors({ stack: true }), format.json()), transports: [stream] }); for (const err of errors) log.error(err);',
  ],
  [
    "winston's simple format",
    'const log = winston.createLogger({ format: format.simple(), transports: [stream] }); for (const err of errors) log.error("failed:", err);',
  ],
  [
    'console.error',
    'console.trace("here"); for (const err of errors) console.error("request failed:", err);',
  ],
  ['printed stacks', 'for (const err of errors) console.error(err.stack);'],
  [
    'pino and then console.error',
    'const log = pino(pino.destination(2)); for (const err of errors) { log.error(err); console.error(err); }',
  ],
])('%s', (_, code) => {
  test('gives one group for each bug, with or without a prefix, and redacts secrets', async () => {
    const log = await logFrom(code);
    const written = new Date(Number(/"time":(\d+)/.exec(log)?.[1] ?? 0)).toISOString();
    for (const prefix of ['', `web-1  | ${written} `]) {
      const file = fileWith(log.replace(/^(?=.|\n)/gm, prefix));
      const { stdout, stderr } = await errhub(['top', '--json', file]);
      const groups = jsonLines(stdout);
      expect([countsOf(groups), stderr]).toEqual([['3 RangeError', '1 Error'], '']);
      expect(groups[0].place).toMatch(/main\.mjs:3$/);
      expect(stdout + (await errhub(['show', groups[1].group, file])).stdout).not.toContain('hunter2');
    }
  });
});

test.concurrent.each([
  [
    'an error with a cause',
    'throw errors[3];',
    {
      name: 'Error',
      message: 'load orders',
      cause: { message: 'refused postgres://app:[redacted]@db/shop' },
    },
  ],
  ['a rejection', 'Promise.reject(errors[0]);', { name: 'RangeError', message: 'no user Ann' }],
  [
    'an error that pino has logged',
    'pino(pino.destination(2)).error(errors[0]); throw errors[0];',
    { name: 'RangeError' },
  ],
  [
    'an error whose message winston has logged',
    'winston.createLogger({ transports: [stream] }).error(errors[0].message); throw errors[0];',
    { name: 'RangeError' },
  ],
  [
    'an aggregate error',
    'throw new AggregateError(errors, "all failed");',
    { name: 'AggregateError', message: 'all failed' },
  ],
  [
    'an error without frames',
    'fs.readFile("/no/such", (error) => { throw error; });',
    { message: expect.stringContaining('ENOENT') },
  ],
  [
    'a message of several lines',
    '(await import("node:assert")).strictEqual(1, 2);',
    { name: 'AssertionError', message: expect.stringContaining('1 !== 2') },
  ],
  [
    'a class of any name',
    'throw new (class NotFound extends Error { name = "NotFound" })("no page");',
    { name: 'NotFound', message: 'no page' },
  ],
  [
    'an error event',
    '(await import("node:child_process")).spawn("/no/such");',
    { message: 'spawn /no/such ENOENT' },
  ],
  [
    'an error event without frames',
    'fs.createReadStream("/no/such");',
    { message: "ENOENT: no such file or directory, open '/no/such'" },
  ],
  ['a string', 'throw "out of tea";', { name: 'NonError', message: 'out of tea' }],
])("Node's crash on %s is one fatal error", async (_, code, expected) => {
  expect(await groupsIn(await logFrom(code))).toMatchObject({
    groups: [{ count: 1, severity: 'fatal', ...expected }],
    stderr: '',
  });
});

test("pino's last write counts with the crash when it lands after Node's output", async () => {
  const log = await logFrom('pino(pino.destination(2)).error(errors[0]); throw errors[0];');
  const [record] = /^\{"level".*\n/m.exec(log);
  const { groups } = await groupsIn(log.replace(record, '') + record);
  expect(groups).toMatchObject([{ count: 1, severity: 'fatal' }]);
});

test.each(['req.log.error({ err: errors[0] })', 'setTimeout(console.error, 50, errors[0].stack)'])(
  "pino-http's own error for a 5xx response is not counted beside %s",
  async (logError) => {
    const log = await logFrom(`import http from 'node:http'; import pinoHttp from 'pino-http';
    const logRequest = pinoHttp({}, pino.destination(2));
    const server = http.createServer((req, res) => { logRequest(req, res); ${logError}; res.writeHead(500).end(); });
    server.listen(0, '127.0.0.1', () => http.get({ host: '127.0.0.1', port: server.address().port, agent: false }, (res) => res.resume().on('end', () => server.close())));`);
    expect(log).toContain('failed with status code 500');
    expect(countsOf((await groupsIn(log)).groups)).toEqual(['1 RangeError']);
  },
);

test('beside errhub reports, other errors count only with --all, and no error counts twice', async () => {
  const log = await logFrom(`const [handler, logger] = [consoleHandler(), pino(pino.destination(2))];
    logger.error(errors[0]); handle(handler, errors[0]);
    handle(handler, errors[1]); console.error(errors[1]);
    logger.error(errors[3]);`);
  expect(countsOf((await groupsIn(log)).groups)).toEqual(['2 RangeError']);
  expect((await errhub(['top'], { input: log })).stdout).toContain(
    'Not counted: 1 error from other loggers. Add --all',
  );
  expect(countsOf((await groupsIn(log, '--all')).groups)).toEqual(['2 RangeError', '1 Error']);
});

test.concurrent.each([
  ['nestedKey', '{ nestedKey: "payload" }'],
  ['messageKey', '{ messageKey: "text" }'],
  ["Elastic's format", 'ecs()'],
])("errhub's own pino records are read with %s", async (_, options) => {
  const log = await logFrom(`import { pinoHandler } from 'errhub/pino';
    handle(pinoHandler(pino(${options}, pino.destination(2))), wrap(errors[0], 'log in'), { step: 2, $severity: 'warning', $release: 'v7' });`);
  const { groups } = await groupsIn(log);
  expect(groups).toMatchObject([
    { name: 'RangeError', message: 'log in: no user Ann', severity: 'warning', firstRelease: 'v7' },
  ]);
  expect((await errhub(['show', groups[0].group], { input: log })).stdout).toMatch(
    /no user Ann\n {2}step: +2\n {2}\$release.*│ function findUser/s,
  );
});

test("a secret in a printed error's nested properties is redacted in its message too", async () => {
  const log = await logFrom(`const password = 'Zx81kQpw77Lm';
    console.error(Object.assign(new Error('no login for ' + password), { config: { auth: { password } } }));
    console.error(new TypeError('no login for ' + password), { password });`);
  expect((await groupsIn(log)).groups.map(({ message }) => message)).toEqual(
    Array(2).fill('no login for [redacted]'),
  );
});
