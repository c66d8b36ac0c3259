// errhub beside what a program would otherwise use, against the targets.
import { Writable } from 'node:stream';
import { close, compositeHandler, deliveryHandler, type Handler, handle, wrap } from 'errhub';
import { consoleHandler } from 'errhub/console';
import pino from 'pino';
import { startStandIn } from '../examples/stand-in.js';
import { inChild, interleaved, printTable, timed } from './measure.js';
import { deep, FIELDS, nativeWrap, threeLinks } from './workload.js';

type Row = [work: string, ours: number, peer: string, theirs: number, target?: number];

async function wrapping(): Promise<Row[]> {
  const cause = new Error('refused');
  const underTenFrames = (work: (index: number) => unknown) => () => deep(timed(10_000, work));
  const { ours, native } = await interleaved(31, {
    ours: underTenFrames((orderId) => wrap(cause, 'charge card', { orderId })),
    native: underTenFrames(() => new Error('charge card', { cause })),
  });
  return [['`wrap` with context', ours, '`new Error(message, { cause })`', native, 1.4]];
}

const discarding = (): Writable => new Writable({ decodeStrings: false, write: (_, __, done) => done() });

async function jsonLine(): Promise<Row[]> {
  const err = threeLinks(5432);
  const stream = discarding();
  const serializers = { err: pino.stdSerializers.errWithCause };
  const redact = ['*.password', '*.token', '*.secret', '*.apiKey', '*.authorization', '*.cookie'];
  const [plain, redacting] = [pino({ serializers }, stream), pino({ serializers, redact }, stream)];
  const handler = consoleHandler({ stream });
  // No message comes twice.
  let serial = 0;
  const { fresh, freshPino, prebuilt, prebuiltPino } = await interleaved(31, {
    fresh: timed(2000, () => handle(handler, threeLinks(serial++), FIELDS)),
    freshPino: timed(2000, () => plain.error({ err: threeLinks(serial++, nativeWrap), ...FIELDS })),
    prebuilt: timed(2000, () => handle(handler, err, FIELDS)),
    prebuiltPino: timed(2000, () => redacting.error({ err, ...FIELDS })),
  });
  return [
    [
      'Make a chain, and `handle` it to a JSON line',
      fresh,
      'Native errors and pino, no redaction',
      freshPino,
      1.2,
    ],
    ['A prebuilt chain to a JSON line', prebuilt, 'pino, 6 wildcard redact paths', prebuiltPino, 0.8],
  ];
}

async function fanOut(): Promise<Row[]> {
  const errors = Array.from({ length: 1000 }, (_, index) => threeLinks(index));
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
    ['`handle` to four remote backends', four, 'To one', one, 2.5],
    ['`handle` to four consoles', fourLocal, 'To one', oneLocal, 2.5],
  ];
}

async function blocking(): Promise<Row[]> {
  const server = await startStandIn('sentry');
  const trial = (way: string, stacks: string) => () => inChild<number>('blocking', way, server.url, stacks);
  const { ours, keptAll, oursFresh, keptAllFresh, dropping } = await interleaved(5, {
    ours: trial('errhub', 'rendered'),
    keptAll: trial('sdk-keeping-all', 'rendered'),
    oursFresh: trial('errhub', 'fresh'),
    keptAllFresh: trial('sdk-keeping-all', 'fresh'),
    dropping: trial('sdk', 'rendered'),
  });
  await server.close();
  return [
    [
      '`handle` in a burst of 10,000, Sentry',
      ours,
      '`captureException`, buffer raised to keep all',
      keptAll,
      0.15,
    ],
    ['The same, with V8 rendering the stacks', oursFresh, 'the same', keptAllFresh],
    ['The same, stacks rendered', ours, '`captureException` by default, keeping 64', dropping],
  ];
}

async function importing(): Promise<Row[]> {
  const { ours, theirs } = await interleaved(21, {
    ours: () => inChild<number>('import', 'errhub'),
    theirs: () => inChild<number>('import', 'pino'),
  });
  return [["Cold `import 'errhub'`", ours, "`import 'pino'`", theirs, 0.4]];
}

export async function peers(): Promise<void> {
  const rows: Row[] = [];
  for (const part of [jsonLine, fanOut, blocking, wrapping, importing]) rows.push(...(await part()));
  printTable(
    'Beside the peers',
    ['Work', 'µs', 'Beside', 'µs', 'Ratio', 'Target'],
    rows.map(([work, ours, peer, theirs, target]) => [
      ...[work, ours, peer, theirs, `${(ours / theirs).toPrecision(3)}×`],
      target ? `${target}×, ${ours / theirs <= target ? 'met' : 'missed'}` : '',
    ]),
  );
}
