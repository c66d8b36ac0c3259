// errhub beside what a program would otherwise use.
import { close, compositeHandler, deliveryHandler, forEachCause, type Handler, handle, wrap } from 'errhub';
import { consoleHandler } from 'errhub/console';
import pino from 'pino';
import { startMockServer } from '../examples/mock-server.js';
import { inChild, interleaved, printTable, timed } from './measure.js';
import { deep, discarding, errorChain, FIELDS, nativeWrap, PINO_REDACT } from './workload.js';

type Row = [work: string, ours: number, peer: string, theirs: number];

async function wrapping(): Promise<Row[]> {
  const cause = new Error('refused');
  const underTenFrames = (work: (index: number) => unknown) => () => deep(timed(10_000, work));
  const { ours, native } = await interleaved(31, {
    ours: underTenFrames((orderId) => wrap(cause, 'charge card', { orderId })),
    native: underTenFrames(() => new Error('charge card', { cause })),
  });
  return [['`wrap` with context', ours, '`new Error(message, { cause })`', native]];
}

/** Returns a chain whose stack traces are changed by `edit`. */
function withStacks(edit: (stack: string) => string): Error {
  const error = errorChain(5432);
  forEachCause(error, (cause) =>
    Object.assign(cause as Error, { stack: edit(String((cause as Error).stack)) }),
  );
  return error;
}

async function jsonLine(): Promise<Row[]> {
  const err = errorChain(5432);
  const serializers = { err: pino.stdSerializers.errWithCause };
  const [plain, redacting] = [
    pino({ serializers }, discarding()),
    pino({ serializers, redact: PINO_REDACT }, discarding()),
  ];
  const handler = consoleHandler({ stream: discarding() });
  // Vite and vitest add such a query to the path of a module.
  const withQueries = withStacks((stack) => stack.replaceAll('.js:', '.js?v=8c1f:'));
  const withoutQueries = withStacks((stack) => stack.replaceAll('.js:', '-v-8c1f.js:'));
  // These are more stacks than the cache holds, so none is found in it.
  const distinct = Array.from({ length: 4000 }, (_, index) =>
    withStacks((stack) => `${stack}\n    at run (/app/job.js:${index}:1)`),
  );
  // No message comes twice.
  let serial = 0;
  const { fresh, freshPino, prebuilt, prebuiltPino, queries, noQueries } = await interleaved(31, {
    fresh: timed(2000, () => handle(handler, errorChain(serial++), FIELDS)),
    freshPino: timed(2000, () => plain.error({ err: errorChain(serial++, nativeWrap), ...FIELDS })),
    prebuilt: timed(2000, () => handle(handler, err, FIELDS)),
    prebuiltPino: timed(2000, () => redacting.error({ err, ...FIELDS })),
    queries: timed(2000, () => handle(handler, withQueries, FIELDS)),
    noQueries: timed(2000, () => handle(handler, withoutQueries, FIELDS)),
  });
  const { different, differentPino } = await interleaved(7, {
    different: timed(distinct.length, (index) => handle(handler, distinct[index], FIELDS)),
    differentPino: timed(distinct.length, (index) => redacting.error({ err: distinct[index], ...FIELDS })),
  });
  return [
    [
      'A fresh chain with two `wrap` steps, to a line',
      fresh,
      'Native errors and pino, no redaction',
      freshPino,
    ],
    ['A prebuilt chain through `handle`, to a line', prebuilt, 'pino, 6 wildcard redact paths', prebuiltPino],
    ['The same, with every stack different', different, 'pino, 6 wildcard redact paths', differentPino],
    ['The same, with `?` and `=` in the paths of the frames', queries, 'Without them', noQueries],
  ];
}

async function fanOut(): Promise<Row[]> {
  const errors = Array.from({ length: 1000 }, (_, index) => errorChain(index));
  const trial = (count: number, create: () => Handler) => async () => {
    const handler = compositeHandler(...Array.from({ length: count }, create));
    const microseconds = timed(errors.length, (index) => handle(handler, errors[index], FIELDS))();
    await close(handler, 60_000);
    return microseconds;
  };
  const remote = (): Handler => deliveryHandler({ name: 'bench', send: async () => {} });
  const local = (): Handler => consoleHandler({ stream: discarding() });
  const { four, one, fourLocal, oneLocal } = await interleaved(15, {
    four: trial(4, remote),
    one: trial(1, remote),
    fourLocal: trial(4, local),
    oneLocal: trial(1, local),
  });
  return [
    ['`handle` to four remote backends', four, 'To one', one],
    ['`handle` to four consoles', fourLocal, 'To one', oneLocal],
  ];
}

async function blocking(): Promise<Row[]> {
  const server = await startMockServer('sentry');
  const trial = (way: string) => () => inChild<number>('blocking', way, server.url);
  const { ours, keepingAll, dropping } = await interleaved(9, {
    ours: trial('errhub'),
    keepingAll: trial('sdk-keeping-all'),
    dropping: trial('sdk'),
  });
  await server.close();
  return [
    [
      '`handle` to Sentry in a burst of 2,000 fresh errors',
      ours,
      '`captureException`, keeping all',
      keepingAll,
    ],
    ['The same', ours, '`captureException` by default, keeping 64', dropping],
  ];
}

async function quiet(): Promise<Row[]> {
  const trial = (way: string) => () => inChild<number>('quiet', way);
  const { ours, theirs } = await interleaved(5, { ours: trial('errhub'), theirs: trial('pino') });
  return [['A single report on a quiet process', ours, 'pino, 6 wildcard redact paths', theirs]];
}

async function starting(): Promise<Row[]> {
  const trial = (way: string) => () => inChild<number>('start', way);
  const { ours, theirs, oursFirst, theirsFirst } = await interleaved(41, {
    ours: trial('errhub'),
    theirs: trial('pino'),
    oursFirst: trial('errhub-first'),
    theirsFirst: trial('pino-first'),
  });
  return [
    ['Import, and the first report to the console', oursFirst, "pino's import and first line", theirsFirst],
    ['Import alone', ours, 'pino', theirs],
  ];
}

export async function peers(): Promise<void> {
  const rows: Row[] = [];
  for (const part of [starting, quiet, jsonLine, blocking, fanOut, wrapping]) rows.push(...(await part()));
  printTable(
    'Compared with pino and Sentry',
    ['Work', 'µs', 'Compared with', 'µs', 'Ratio'],
    rows.map((row) => [...row, `${(row[1] / row[3]).toFixed(2)}×`]),
  );
}
