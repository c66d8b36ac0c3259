// The same fault is one group across deploys, and different faults are not merged.
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import * as errhub from 'errhub';
import { groupOf } from 'errhub/backend';
import { describe, expect, test } from 'vitest';
import { send, sendHere } from '../handlers/send.js';
import { backendSource, vendorNamed } from '../handlers/vendors.js';
import { run, scratch } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';

const SHOP = `const { wrap, joinErrors } = errhub;
  const refused = Object.assign(new Error('connect ECONNREFUSED'), { stack: '' });
  exports.step = (name) => wrap(refused, name);
  exports.caused = (isMail) => {
    if (isMail) return new Error('send mail', { cause: refused });
    return new Error('charge card', { cause: refused });
  };
  exports.check = (isStock, who) => {
    if (isStock) return new Error('no stock');
    return new Error('no user ' + who);
  };
  const KINDS = { type: () => new TypeError('type'), range: () => new RangeError('range') };
  exports.all = (kinds) => wrap(joinErrors(...kinds.map((kind) => KINDS[kind]())), 'import');`;

/** The shop's code as a file at `path`, with `shift` more lines above it. */
function deploy(path, shift = 0) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(
    path,
    `module.exports = (errhub, exports = {}) => {${'\n'.repeat(shift)}\n${SHOP}\nreturn exports; };`,
  );
  return createRequire(import.meta.url)(path)(errhub);
}

describe.each(['sentry', 'bugsnag', 'rollbar', 'airbrake'])('%s', (subpath) => {
  /** For each error, the position of the first one in its group. */
  async function groupsOf(errors) {
    const payloads = await sendHere(subpath, (backend) => {
      for (const error of errors) errhub.handle(backend, error);
    });
    const groups = payloads.map((payload) => String(vendorNamed(subpath).read(payload).group));
    return groups.map((group) => groups.indexOf(group));
  }

  test('one cause under two steps is two groups, and so are two throws in one function', async () => {
    const { step, caused, check } = deploy(join(scratch(), 'shop.cjs'));
    const steps = ['charge card', 'send mail', 'charge card'].map((name) => step(name));
    const others = [caused(true), caused(false), check(true), check(false)];
    expect(await groupsOf([...steps, ...others])).toEqual([0, 1, 0, 3, 4, 5, 6]);
  });

  test("the order and number of an aggregate's members make no difference, but their kinds do", async () => {
    const { all } = deploy(join(scratch(), 'shop.cjs'));
    const many = Array.from({ length: 120 }, (_, n) => (n % 2 ? 'type' : 'range'));
    const lists = [['type', 'range'], ['range', 'type', 'range'], many, ['type', 'type']];
    expect(await groupsOf(lists.map((kinds) => all(kinds)))).toEqual([0, 0, 0, 3]);
  });

  test.runIf(subpath !== 'airbrake')(
    'nor do the release directory, the line and the input in a message',
    async () => {
      const directory = scratch();
      const errors = [
        ['releases/2026-12-01/shop.cjs', 'ann'],
        ['releases/2026-12-02/shop.cjs', 'bob'],
        ['releases/9fceb02/shop.cjs', 'eve'],
        ['releases/9fceb02/admin.cjs', 'ann'],
      ].map(([path, who], shift) =>
        errhub.wrap(deploy(join(directory, path), shift).check(false, who), 'log in'),
      );
      expect(await groupsOf(errors)).toEqual([0, 0, 0, 3]);
    },
  );
});

test('the group depends on the fault alone', () => {
  const { check } = deploy(join(scratch(), 'notifications/shop.cjs'));
  const groupWith = (context, options) =>
    errhub.toReport(errhub.wrap(check(false, 'ann'), 'send notifications'), context, options).group;
  const alone = groupWith();
  errhub.toReport('x', { password: 'notifications', $redact: { values: ['no user'] } });
  expect([
    groupWith(),
    groupWith({ token: 'notifications', $request: { url: '/login?key=notifications' } }),
    groupWith({ $redact: { values: ['notifications', 'Error'] } }),
    groupWith({}, { redact: false, limits: { stringLength: 32, bytes: 4096 } }),
  ]).toEqual(Array(4).fill(alone));
  expect(errhub.formatReport(errhub.toReport('x'))).toMatch(/\$group: +[\da-f]{16}\n/);
});

test("neither a secret nor a statement's data in a message splits a group", () => {
  const groupWith = (word) =>
    errhub.toReport(errhub.wrap(`Duplicate entry '${word}' for key 'name'`, `GET /?token=${word}`)).group;
  const [first, second] = ['swordfish', 'tigerlily'].map(groupWith);
  expect(first).toBe(second);
});

test('a fingerprint decides the group, also one that beforeSend sets', async () => {
  const chosen = errhub.toReport('a', { $fingerprint: ['checkout'] }).group;
  expect([
    errhub.toReport('b', { $fingerprint: 'checkout' }).group,
    chosen === errhub.toReport('a').group,
  ]).toEqual([chosen, false]);
  const beforeSend = (report) => ({ ...report, fingerprint: ['checkout'] });
  const [event] = await sendHere('bugsnag', (backend) => errhub.handle(backend, 'c'), {
    options: { beforeSend },
  });
  expect([event.groupingHash, event.metaData.errhub.group]).toEqual(['checkout', chosen]);
});

test.each(['bugsnag', 'rollbar'])(
  '%s: a spooled report keeps its group when the next release sends it',
  async (subpath) => {
    const vendor = vendorNamed(subpath);
    const [server, directory] = [await mockServer(vendor.protocol), scratch()];
    const shop = join(directory, 'shop.cjs');
    const setUp = backendSource(vendor, 'credentials', server.url, { spool: join(directory, 'spool') });
    const fail = `handle(backend, (await import('${shop}')).default({}).check(true));`;
    deploy(shop);
    await run(`${setUp} ${fail} process.exit();`);
    deploy(shop, 1);
    await run(`${setUp} ${fail} await flush(backend, 20_000);`);
    const [first, second] = server.accepted.map(({ payload }) => vendor.read(payload).group);
    expect([server.accepted.length, first]).toEqual([2, second]);
  },
);

test('a report without a group gets the one that it would have had', () => {
  const faults = createRequire(import.meta.url)('./fixtures/faults.cjs')(errhub, 'Ann');
  for (const error of Object.values(faults)) {
    const { group, ...stored } = errhub.toReport(error);
    expect(groupOf(stored)).toBe(group);
  }
});

test("a fingerprint on the application's Sentry scope replaces the group", async () => {
  const code = `Sentry.withScope((scope) => { scope.setFingerprint(['mine']); handle(backend, 'x'); });`;
  const { payloads } = await send('sentry', 'client', code);
  expect(payloads.map(({ fingerprint }) => fingerprint)).toEqual([['mine']]);
});

test("Errbit gets the group as the notice's action", async () => {
  const [{ context, params }] = await sendHere('airbrake', (backend) => errhub.handle(backend, 'x'));
  expect([context.action, params.errhub.group]).toEqual(Array(2).fill(errhub.toReport('x').group));
});
