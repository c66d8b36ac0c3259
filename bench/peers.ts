// errhub beside what a program would otherwise use, against the targets.
import { Writable } from 'node:stream';
import { handle, toReport, wrap } from 'errhub';
import { consoleHandler } from 'errhub/console';
import pino from 'pino';
import { startStandIn } from '../examples/stand-in.js';
import { inChild, interleaved, printTable, timed } from './measure.js';
import { deep, FIELDS, threeLinks } from './workload.js';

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

async function jsonLine(): Promise<Row[]> {
  const err = threeLinks(5432);
  const stream = new Writable({ decodeStrings: false, write: (_, __, done) => done() });
  const serializers = { err: pino.stdSerializers.errWithCause };
  const redact = ['*.password', '*.token', '*.secret', '*.apiKey', '*.authorization', '*.cookie'];
  const [plainLogger, redactingLogger] = [
    pino({ serializers }, stream),
    pino({ serializers, redact }, stream),
  ];
  const handler = consoleHandler({ stream });
  const fresh = Array.from({ length: 2000 }, (_, index) => threeLinks(index));
  const { line, whole, varied, plainVaried, plain, redacting } = await interleaved(31, {
    line: timed(2000, () => stream.write(`${JSON.stringify(toReport(err, FIELDS))}\n`)),
    whole: timed(2000, () => handle(handler, err, FIELDS)),
    varied: timed(2000, (index) => stream.write(`${JSON.stringify(toReport(fresh[index], FIELDS))}\n`)),
    plainVaried: timed(2000, (index) => plainLogger.error({ err: fresh[index], ...FIELDS })),
    plain: timed(2000, () => plainLogger.error({ err, ...FIELDS })),
    redacting: timed(2000, () => redactingLogger.error({ err, ...FIELDS })),
  });
  return [
    ['3 links and 6 fields to a JSON line', line, 'pino, 6 wildcard redact paths', redacting, 0.8],
    ['The same', line, 'pino, no redaction', plain, 1.5],
    ['The same, each with other messages', varied, 'pino, no redaction', plainVaried],
    ['The same, through `handle` and `consoleHandler`', whole, 'pino, no redaction', plain],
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
  const rows = [...(await wrapping()), ...(await jsonLine()), ...(await blocking()), ...(await importing())];
  printTable(
    'Beside the peers',
    ['Work', 'µs', 'Beside', 'µs', 'Ratio', 'Target'],
    rows.map(([work, ours, peer, theirs, target]) => [
      ...[work, ours, peer, theirs, `${(ours / theirs).toPrecision(3)}×`],
      target ? `${target}×, ${ours / theirs <= target ? 'met' : 'missed'}` : '',
    ]),
  );
}
