// The same fault is one group across deploys, and different faults are not merged.
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import * as errhub from 'errhub';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/child.js';
import { sendHere } from './send.js';
import { vendorNamed } from './vendors.js';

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

describe.each(['bugsnag', 'rollbar', 'airbrake'])('%s', (subpath) => {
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
        ['admin/shop.cjs', 'ann'],
      ].map(([path, who], shift) =>
        errhub.wrap(deploy(join(directory, path), shift).check(false, who), 'log in'),
      );
      expect(await groupsOf(errors)).toEqual([0, 0, 0, 3]);
    },
  );
});
