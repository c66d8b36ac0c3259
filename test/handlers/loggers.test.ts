import { Console } from 'node:console';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { flush, handle, joinErrors, wrap } from 'errhub';
import { levelWriter, logHandler, noopLogger, parseLevel, TestLogger, withFields } from 'errhub/logger';
import { pinoHandler } from 'errhub/pino';
import { winstonHandler } from 'errhub/winston';
import pino from 'pino';
import { prettyFactory } from 'pino-pretty';
import { describe, expect, test, vi } from 'vitest';
import winston from 'winston';
import { jsonLines, occurrences, run, scratch } from '../support/child.js';

const error = wrap(Object.assign(new TypeError('100%s bad'), { code: 'E_BAD' }), 'load');

/** Each function returns a handler at level info, and a function that reads its records in a common shape. */
const LOGGERS = {
  logHandler(options) {
    const logger = Object.assign(new TestLogger(), { levelEnabled: (level) => level !== 'debug' });
    return [
      logHandler(logger, options),
      () => logger.events.map(({ level, message, fields }) => ({ ...fields, level, message })),
    ];
  },
  pinoHandler(options) {
    const stream = new PassThrough();
    const logger = pino({ formatters: { level: (level) => ({ level }) } }, stream);
    const read = () =>
      jsonLines(String(stream.read() ?? '')).map(({ msg, err, ...fields }) => ({
        ...fields,
        message: msg,
        error: { name: err.type, ...err },
      }));
    return [pinoHandler(logger, options), read];
  },
  winstonHandler(options) {
    const stream = new PassThrough();
    const logger = winston.createLogger({
      format: winston.format.combine(winston.format.splat(), winston.format.json()),
      transports: [new winston.transports.Stream({ stream })],
    });
    return [winstonHandler(logger, options), () => jsonLines(String(stream.read() ?? ''))];
  },
};

describe.each(Object.keys(LOGGERS))('%s', (name) => {
  async function logged(thrown, context, options) {
    const [handler, read] = LOGGERS[name](options);
    handle(handler, thrown, context);
    expect(await flush(handler)).toBe(true);
    return read();
  }

  test('one report is one record, with the whole chain and searchable fields', async () => {
    expect(
      await logged(error, {
        orderId: 7,
        token: 't',
        $severity: 'warning',
        $user: { id: 1 },
        $tags: { a: 'b' },
      }),
    ).toMatchObject([
      {
        level: 'warn',
        message: 'load: 100%s bad',
        orderId: 7,
        token: '[redacted]',
        reportId: expect.stringMatching(/^[\da-f]{32}$/),
        user: { id: 1 },
        tags: { a: 'b' },
        error: {
          name: 'TypeError',
          message: 'load',
          cause: { message: '100%s bad', code: 'E_BAD', stack: error.cause.stack },
        },
      },
    ]);
  });

  test('no context key overwrites a field, and none is lost', async () => {
    const keys = ['level', 'message', 'msg', 'time', 'reportId', 'user', 'constructor', '__proto__'];
    const context = {
      ...Object.fromEntries(keys.map((key) => [key, 'mine'])),
      context_level: 'other',
      $user: { id: 1 },
    };
    const [record] = await logged(error, context);
    expect(record).toMatchObject({
      level: 'error',
      message: 'load: 100%s bad',
      user: { id: 1 },
      context_time: 'mine',
      context_level: 'other',
    });
    expect(await logged(error, { exception: true })).toHaveLength(1);
    expect(Object.values(record).filter((value) => value === 'mine')).toHaveLength(keys.length);
  });

  test("splitAggregates logs each member, with its own context and its parent's message", async () => {
    const batch = wrap(joinErrors(wrap(new RangeError('a'), 'row', { row: 1 }), new Error('b')), 'import');
    expect(await logged(batch, { file: 'f' }, { splitAggregates: true })).toMatchObject([
      { message: 'row: a', parent: batch.message, file: 'f', row: 1, error: { name: 'RangeError' } },
      { message: 'b', parent: batch.message, file: 'f' },
    ]);
  });

  test('the stack option reshapes or omits frames, and the stack text is kept if the option throws', async () => {
    const [[shaped], [none], [faulty]] = await Promise.all(
      [(frames) => frames.map(({ file }) => ({ source: file })), false, () => null.x].map((stack) =>
        logged(error, {}, { stack }),
      ),
    );
    expect(shaped.error.cause.stack[0]).toEqual({ source: import.meta.filename });
    expect(JSON.stringify(none)).not.toContain('loggers.test.ts');
    expect(faulty.error.stack).toBe(error.stack);
  });

  test('no work is done for a disabled level', async () => {
    const toJSON = vi.fn();
    expect(await logged(error, { $severity: 'debug', costly: { toJSON } })).toEqual([]);
    expect(toJSON).not.toHaveBeenCalled();
  });
});

test.each([logHandler, pinoHandler, winstonHandler])('%o rejects a value that is not a logger', (create) => {
  expect(() => create({})).toThrow(/logger must be/);
});

test('pino: it reads well in pino-pretty, and follows custom keys and a changing level', () => {
  const stream = new PassThrough();
  handle(pinoHandler(pino(stream)), error, { orderId: 7, $severity: 'fatal' });
  expect(prettyFactory({ colorize: false })(String(stream.read()))).toMatch(
    /FATAL \(\d+\): load: 100%s bad\n {4}orderId: 7\n.*"stack":\n +TypeError: 100%s bad\n +at /s,
  );

  const logger = pino({ messageKey: 'text', errorKey: 'fault', level: 'silent' }, stream).child({
    module: 'm',
  });
  const handler = pinoHandler(logger);
  logger.level = 'info';
  handle(handler, error, { text: 'mine', module: 'other' });
  expect(JSON.parse(stream.read())).toMatchObject({
    module: 'm',
    text: error.message,
    context_text: 'mine',
    fault: { cause: { type: 'TypeError' } },
  });
});

test('a handler rejects a logger from a different library', () => {
  expect(() => logHandler(pino())).toThrow('use errhub/pino');
  expect(() => pinoHandler(winston.createLogger())).toThrow('a pino logger');
});

test('pino: a record is still written with custom levels and a serializer that throws', () => {
  const stream = new PassThrough();
  const options = {
    level: 'low',
    customLevels: { low: 1, high: 2 },
    useOnlyCustomLevels: true,
    serializers: { req: (req) => req.no.such },
  };
  handle(pinoHandler(pino(options, stream)), error, { req: 'plain' });
  expect(JSON.parse(stream.read())).toMatchObject({ level: 2, req: 'plain' });
});

test('winston: severities map to syslog levels, and `stack` includes the causes', async () => {
  const stream = new PassThrough();
  const handler = winstonHandler(
    winston.createLogger({
      levels: winston.config.syslog.levels,
      transports: [new winston.transports.Stream({ stream })],
    }),
  );
  for (const $severity of ['fatal', 'warning']) handle(handler, error, { $severity });
  await flush(handler);
  const stack = `${error.stack}\nCaused by: ${error.cause.stack}`;
  expect(jsonLines(String(stream.read()))).toMatchObject([{ level: 'crit', stack }, { level: 'warning' }]);
});

test('console as the logger shows the whole chain and the fields', () => {
  const stream = new PassThrough();
  handle(
    logHandler(withFields(new Console(stream), { app: 1 })),
    wrap(wrap(wrap('root', 'c'), 'b'), 'caf%c3%a9'),
    {
      orderId: 7,
    },
  );
  expect(String(stream.read())).toMatch(/^caf%c3%a9: .*orderId: 7.*message: 'root'/s);
});

test.each([
  ["pino's asynchronous destination", 'pinoHandler(pino(pino.destination({ dest, sync: false })))'],
  [
    "pino's buffered destination",
    'pinoHandler(pino(pino.destination({ dest, sync: false, minLength: 4096 })))',
  ],
  ["pino's multistream", 'pinoHandler(pino({}, pino.multistream([createWriteStream(dest)])))'],
  [
    "pino's worker transport",
    "pinoHandler(pino(pino.transport({ target: 'pino/file', options: { destination: dest } })))",
  ],
  [
    "winston's file transport",
    'winstonHandler(winston.createLogger({ transports: [new winston.transports.File({ filename: dest })] }))',
  ],
])("a crash's record reaches the file through %s", async (_, handler) => {
  const dest = join(scratch(), 'log');
  const { code } =
    await run(`import { createWriteStream } from 'node:fs'; import pino from 'pino'; import winston from 'winston';
    import { pinoHandler } from 'errhub/pino'; import { winstonHandler } from 'errhub/winston';
    const dest = ${JSON.stringify(dest)}, handler = ${handler};
    installCrashHooks(handler, { timeoutMs: 60_000 });
    for (let i = 0; i < 300; i++) handle(handler, 'earlier');
    throw new Error('boom');`);
  const text = readFileSync(dest, 'utf8');
  expect([code, jsonLines(text).length, occurrences(text, '"unhandled":true')]).toEqual([1, 301, 1]);
});

describe('errhub/logger', () => {
  test("withFields adds fields, and a record's own fields override them", () => {
    const logger = new TestLogger();
    withFields(withFields(logger, { a: 1, b: 1 }), { b: 2, c: 2 }).info('m', { c: 3 });
    expect([logger.count, logger.lastEvent]).toEqual([
      1,
      { level: 'info', message: 'm', fields: { a: 1, b: 2, c: 3 } },
    ]);
    expect([
      withFields(noopLogger, {}).levelEnabled('error'),
      withFields(logger, {}).levelEnabled('trace'),
    ]).toEqual([false, true]);
  });

  test('parseLevel takes any letter case', () => {
    expect(['TRACE', ' Info\n', 'Warning', 'loud', undefined].map(parseLevel)).toEqual([
      'trace',
      'info',
      'warn',
      undefined,
      undefined,
    ]);
  });

  test('levelWriter logs each line, however the bytes are split', async () => {
    const logger = new TestLogger();
    await pipeline(
      Readable.from([...Buffer.from('größe\r\n\ntwo\nlast')].map((byte) => Buffer.of(byte))),
      levelWriter(logger, 'warn'),
    );
    expect(logger.events).toEqual(
      ['größe', 'two', 'last'].map((message) => ({ level: 'warn', message, fields: {} })),
    );
    expect(() => levelWriter(logger, 'loud')).toThrow(/level must be/);
  });
});
