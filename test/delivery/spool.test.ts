import fs, {
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { close, DeliveryError, deliveryHandler, flush, handle } from 'errhub';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { run, scratch, start } from '../support/child.js';
import { eventually } from '../support/eventually.js';
import { closedPort, mockServer, webhookSource } from '../support/mock-server.js';
import { expectedStats } from '../support/reports.js';
import { captureStderr } from '../support/stderr.js';

let spool;
let lines;
beforeEach(() => {
  spool = join(scratch(), 'nested/spool');
  lines = captureStderr();
});
afterEach(() => {
  vi.useRealTimers();
});

const files = () =>
  readdirSync(spool)
    .filter((name) => /\.jsonl?$/.test(name))
    .sort();
const never = () => new Promise(() => {});

function backend(options) {
  const sent = [];
  const handler = deliveryHandler({
    name: 'webhook',
    spool,
    send: async (report) => void sent.push(report),
    ...options,
  });
  onTestFinished(() => close(handler, 0));
  return { handler, sent, messages: () => sent.map(({ message }) => message) };
}

/** Leaves reports in the spool (the on-disk queue) by closing a backend whose sends never finish. */
async function leave(messages, options) {
  const { handler } = backend({ send: never, ...options });
  for (const message of messages) handle(handler, message);
  await close(handler, 0);
  return handler;
}

test('a redacted report is in a private file when handle returns, and the file is deleted after delivery', async () => {
  const { handler, sent } = backend();
  handle(handler, new Error('x'), { password: 'hunter2' });
  const path = join(spool, files()[0]);
  const content = JSON.parse(readFileSync(path, 'utf8'));
  expect([statSync(spool).mode & 0o777, statSync(path).mode & 0o777]).toEqual([0o700, 0o600]);
  await flush(handler);
  expect(content).toEqual({ version: 1, report: { ...sent[0], context: { password: '[redacted]' } } });
  expect(readdirSync(spool)).toEqual([]);
});

test('an existing directory is made private, unless it contains other files', () => {
  const modes = [[], ['notes.txt']].map((names) => {
    const directory = scratch();
    chmodSync(directory, 0o755);
    for (const name of names) writeFileSync(join(directory, name), '');
    backend({ spool: directory });
    return statSync(directory).mode & 0o777;
  });
  expect(modes).toEqual([0o700, 0o755]);
});

test('reads every report in the version 1 fixture', async () => {
  const fixture = join(import.meta.dirname, 'spool-v1');
  cpSync(fixture, spool, { recursive: true });
  const expected = files().map((name) => JSON.parse(readFileSync(join(fixture, name), 'utf8')).report);
  const { handler, sent } = backend({
    name: 'fixture',
    spool: { directory: spool, maxAgeMs: Number.MAX_SAFE_INTEGER },
  });
  expect(await flush(handler)).toBe(true);
  expect(sent).toHaveLength(2);
  expect(sent).toEqual(expect.arrayContaining(expected));
});

test('after SIGKILL, the next start sends what is left, with its id and time', async () => {
  const { signal } = await run(
    `handle(${webhookSource(await closedPort(), { spool })}, 'x'); process.kill(process.pid, 'SIGKILL');`,
  );
  const { report } = JSON.parse(readFileSync(join(spool, files()[0]), 'utf8'));
  const server = await mockServer('webhook');
  const { stderr } = await run(webhookSource(server.url, { spool }));
  expect([signal, stderr, server.accepted.map(({ payload }) => payload), files()]).toEqual([
    'SIGKILL',
    '',
    [report],
    [],
  ]);
});

test('three processes that start together send each spooled report once', async () => {
  await leave(Array.from({ length: 300 }, (_, index) => `e${index}`));
  const server = await mockServer('webhook');
  const children = [1, 2, 3].map(() =>
    start(`console.log('ready'); process.stdin.once('data', () => ${webhookSource(server.url, { spool })});`),
  );
  await Promise.all(children.map(({ ready }) => ready));
  await Promise.all(children.map(({ child, ended }) => child.stdin.end('go') && ended));
  expect([server.arrivals.length, new Set(server.arrivals.map(({ id }) => id)).size, files()]).toEqual([
    300,
    300,
    [],
  ]);
});

test('a report only goes to the destination that it was meant for', async () => {
  await leave(['for a'], { destination: 'a' });
  const backends = [{ destination: 'b' }, { name: 'other', destination: 'a' }, { destination: 'a' }].map(
    backend,
  );
  await Promise.all(backends.map(({ handler }) => flush(handler)));
  expect(backends.map(({ messages }) => messages())).toEqual([[], [], ['for a']]);
});

test.runIf(process.platform === 'linux')(
  "a running process keeps its files, but a reused process id does not protect a dead one's files",
  async () => {
    handle(backend({ send: never }).handler, 'held');
    expect(backend().handler.stats().handled).toBe(0);
    // Rename the file so that its owner has this process's id but a different start time.
    const [name] = files();
    renameSync(join(spool, name), join(spool, name.replace(/_\d+(_\w{8}\.jsonl)$/, '_1$1')));
    expect(backend().handler.stats().handled).toBe(1);
  },
);

test.each([
  ['this release', 0],
  ['0.3.0', 1],
])('a process of %s in another container keeps its files until its heartbeat expires', async (_, start) => {
  await leave(['x']);
  const [name] = files();
  const owner = 'ffffffff_1_1_ffffffff';
  renameSync(join(spool, name), join(spool, name.replace('free', owner)));
  const heartbeat = join(spool, `${name.slice(start, 27)}.${owner}.alive`);
  writeFileSync(heartbeat, '');
  vi.useFakeTimers();
  const { messages } = backend();
  await vi.advanceTimersByTimeAsync(28_000);
  expect(messages()).toEqual([]);
  await vi.advanceTimersByTimeAsync(4000);
  expect([messages(), readdirSync(spool)]).toEqual([['x'], []]);
});

test('during an outage reports stay pending and are retried one at a time, and all are delivered afterwards', async () => {
  vi.useFakeTimers();
  let down = true;
  const send = vi.fn(async () => (down ? Promise.reject(DeliveryError.fromStatus(503)) : undefined));
  const { handler } = backend({ send, retries: 0, maxQueue: 5 });
  for (let index = 0; index < 20; index++) handle(handler, `e${index}`);
  await vi.advanceTimersByTimeAsync(20_500);
  expect([handler.stats(), files().length, send.mock.calls.length]).toEqual([
    expectedStats({ pending: 20 }),
    20,
    30,
  ]);
  expect(readdirSync(spool).filter((name) => name.endsWith('.alive'))).toHaveLength(1);
  expect(lines.map((line) => line.match(/\d+ reports? kept in the spool/)[0])).toEqual([
    '1 report kept in the spool',
    '19 reports kept in the spool',
  ]);
  down = false;
  await vi.advanceTimersByTimeAsync(2000);
  expect([handler.stats(), readdirSync(spool)]).toEqual([expectedStats({ delivered: 20 }), []]);
});

test('a report that the service rejects is deleted, and a report unsent at close stays pending', async () => {
  const { handler } = backend({ send: () => Promise.reject(DeliveryError.fromStatus(400)) });
  handle(handler, 'bad');
  expect([await flush(handler), handler.stats(), files()]).toEqual([false, expectedStats({ failed: 1 }), []]);
  expect([(await leave(['x'])).stats(), files().length]).toEqual([expectedStats({ pending: 1 }), 1]);
});

test('a full spool evicts the oldest reports, keeps fatal ones, and counts each eviction', async () => {
  const { handler } = backend({ send: never, maxQueue: 1, spool: { directory: spool, maxBytes: 3 * 4096 } });
  handle(handler, 'fatal', { $severity: 'fatal' });
  for (let index = 0; index < 6; index++) handle(handler, `e${index}`);
  expect(files().map((name) => JSON.parse(readFileSync(join(spool, name))).report.message)).toEqual([
    'fatal',
    'e4',
    'e5',
  ]);
  expect(handler.stats()).toEqual(expectedStats({ pending: 3, dropped: 4 }));
  expect(lines).toEqual(['errhub: webhook: 1 report dropped: evicted from the spool: over maxBytes\n']);
});

test('a report that is evicted while in memory is still delivered', async () => {
  const { handler } = backend({ spool: { directory: spool, maxBytes: 4096 } });
  for (const message of 'abc') handle(handler, message);
  expect([files().length, await flush(handler), handler.stats()]).toEqual([
    1,
    true,
    expectedStats({ delivered: 3 }),
  ]);
  expect(lines).toEqual([expect.stringContaining('evicted from the spool, but still in memory')]);
});

test('a report that could never fit evicts no other', () => {
  const { handler } = backend({ send: never, spool: { directory: spool, maxBytes: 3 * 4096 } });
  for (const message of 'ab') handle(handler, message);
  const before = files();
  handle(handler, 'large', { first: 'x '.repeat(4000), second: 'x '.repeat(4000) });
  expect([before.length, files()]).toEqual([2, before]);
});

test('the deleted file of a report that is still in memory is written again', async () => {
  const { handler } = backend({ send: never, sendTimeoutMs: 600_000 });
  for (const message of 'ab') handle(handler, message);
  rmSync(spool, { recursive: true });
  await eventually(() => expect(files()).toHaveLength(2));
});

test('a report that is too old is dropped', async () => {
  await leave(['old']);
  vi.setSystemTime(Date.now() + 8 * 86_400_000);
  const { handler, sent } = backend();
  expect([await flush(handler), handler.stats(), sent, files()]).toEqual([
    false,
    expectedStats({ dropped: 1 }),
    [],
    [],
  ]);
  expect(lines).toEqual([expect.stringContaining('older than maxAgeMs')]);
});

test('truncated, unrelated and newer-format files do not block delivery, and unknown files are left alone', async () => {
  await leave(['torn', 'newer', 'whole']);
  const [torn, newer] = files();
  writeFileSync(join(spool, torn), '{"version":1,"report":{"id');
  const foreign = { [newer]: '{"version":2}', [torn.replace('v1', 'v2')]: 'binary', 'notes.json': '{' };
  for (const [name, content] of Object.entries(foreign)) writeFileSync(join(spool, name), content);
  mkdirSync(join(spool, 'folder'));
  const { handler, messages } = backend();
  expect([await flush(handler), messages(), files()]).toEqual([true, ['whole'], Object.keys(foreign).sort()]);
  expect(lines).toEqual([expect.stringContaining('the file is incomplete')]);
});

test.each([import.meta.filename, join(import.meta.filename, 'x'), '/proc/no/such'])(
  'the unusable directory %s causes one warning, and delivery continues from memory',
  async (unusable) => {
    const { handler, messages } = backend({ spool: unusable });
    expect(lines).toEqual([expect.stringContaining('in memory only')]);
    for (const message of 'ab') handle(handler, message);
    expect([await flush(handler), messages(), lines.length]).toEqual([true, ['a', 'b'], 1]);
  },
);

test('a report whose file was deleted is saved again before it leaves memory', async () => {
  const { handler } = backend({ retries: 0, send: () => Promise.reject(new Error('down')) });
  handle(handler, 'x');
  rmSync(spool, { recursive: true });
  await eventually(() => expect(lines).toEqual([expect.stringContaining('kept in the spool')]));
  expect(files()).toHaveLength(1);
  rmSync(spool, { recursive: true });
  await close(handler, 0);
  expect([lines.at(-1), handler.stats().pending]).toEqual([expect.stringContaining('its file is gone'), 0]);
});

test('a full disk causes one warning, and delivery continues from memory', async () => {
  const { handler } = backend();
  const { writeFileSync: write } = fs;
  vi.spyOn(fs, 'writeFileSync').mockImplementation((path) => {
    write(path, '{"vers');
    throw new Error('ENOSPC: no space left on device');
  });
  for (const message of 'abc') handle(handler, message);
  expect([files(), await flush(handler), handler.stats()]).toEqual([
    [],
    true,
    expectedStats({ delivered: 3 }),
  ]);
  expect(lines).toEqual([expect.stringMatching(/in memory only: ENOSPC/)]);
});

test('a heartbeat file that cannot be renewed is kept, so that no other process takes over the reports', async () => {
  vi.useFakeTimers();
  handle(backend({ send: never, sendTimeoutMs: 600_000 }).handler, 'held');
  const heartbeats = () => readdirSync(spool).filter((name) => name.endsWith('.alive'));
  await vi.advanceTimersByTimeAsync(10_000);
  const write = vi.spyOn(fs, 'writeFileSync').mockImplementation(() => {
    throw Object.assign(new Error('too many open files'), { code: 'EMFILE' });
  });
  await vi.advanceTimersByTimeAsync(10_000);
  expect([write.mock.calls.at(-1)[0], heartbeats().length]).toEqual([expect.stringMatching(/\.alive$/), 1]);
});

test('a deleted spool directory is created again', () => {
  const { handler } = backend();
  rmSync(spool, { recursive: true });
  handle(handler, 'x');
  expect(files()).toHaveLength(1);
});

test('a file that cannot be read for the moment is kept', async () => {
  await leave(['x']);
  const { handler, messages } = backend({ retries: 0 });
  vi.spyOn(fs, 'readFileSync').mockImplementationOnce(() => {
    throw Object.assign(new Error('too many open files'), { code: 'EMFILE' });
  });
  await eventually(() => expect(lines).toEqual([expect.stringContaining('too many open files')]));
  expect([await flush(handler), messages()]).toEqual([true, ['x']]);
});

test('a backend can still store a report when another backend has filled the spool', () => {
  const options = { send: never, spool: { directory: spool, maxBytes: 8 * 4096 } };
  const { handler } = backend(options);
  for (let index = 0; index < 8; index++) handle(handler, 'old');
  handle(backend(options).handler, 'new');
  expect(files()).toHaveLength(9);
});

test.runIf(process.platform === 'linux')(
  "a file's owner is not assumed dead when /proc cannot be read",
  () => {
    handle(backend({ send: never }).handler, 'held');
    const { readFileSync: read } = fs;
    vi.spyOn(fs, 'readFileSync').mockImplementation((path, ...rest) => {
      if (/^\/proc\/\d/.test(path)) throw Object.assign(new Error('too many open files'), { code: 'EMFILE' });
      return read(path, ...rest);
    });
    expect(backend().handler.stats().handled).toBe(0);
  },
);

test('a report that is added while a full spool is being taken over is not evicted before older ones', async () => {
  const options = { send: never, spool: { directory: spool, maxBytes: 100 * 4096 } };
  await leave(Array(100).fill('old'), options);
  await eventually(() => expect(files().filter((name) => name.includes('.free.'))).toHaveLength(100));
  // This clock advances on every read, so the first time slice ends before any file is taken over.
  let now = performance.now();
  vi.spyOn(performance, 'now').mockImplementation(() => ++now);

  const { handler } = backend(options);
  handle(handler, 'new');
  await eventually(() => expect(handler.stats().handled).toBe(101));
  const kept = files().map((name) => JSON.parse(readFileSync(join(spool, name))).report.message);
  expect(kept).toEqual([...Array(99).fill('old'), 'new']);
});

test('a large spool is taken over and sent a little at a time, oldest first, and flush waits for all of it', async () => {
  const expected = Array.from({ length: 500 }, (_, index) => `e${index}`);
  await leave(expected);
  await eventually(() => expect(files().filter((name) => name.includes('.free.'))).toHaveLength(500));
  // This clock advances on every read, so every step appears to be slow.
  let now = performance.now();
  vi.spyOn(performance, 'now').mockImplementation(() => ++now);

  const { handler, sent, messages } = backend();
  const progress = [0];
  let isFlushed = false;
  const flushed = flush(handler, 1e7).finally(() => {
    isFlushed = true;
  });
  while (!isFlushed) {
    progress.push(handler.stats().handled + sent.length);
    await new Promise(setImmediate);
  }
  expect([await flushed, messages(), files()]).toEqual([true, expected, []]);
  expect(Math.max(...progress.slice(1).map((done, turn) => done - progress[turn]))).toBeLessThan(100);
});
