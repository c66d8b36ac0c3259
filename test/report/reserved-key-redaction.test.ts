import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { annotate, handle, handlerFunc, joinErrors, runWithContext, toReport } from 'errhub';
import { sourceOf } from 'errhub/backend';
import { consoleHandler } from 'errhub/console';
import { expect, test } from 'vitest';
import { run, scratch } from '../support/child.js';
import { revokedProxy } from '../support/reports.js';

const R = '[redacted]';
const contextOf = (context, redact) => toReport('x', context, { redact }).context;

test('`values` are redacted wherever they appear, whatever their length or flags', () => {
  const values = ['abc', '4711', /ord-\d+/iy, /z*/];
  const context = { note: 'xabc ORD-1 ord-22', abc: 1, list: [4711, 7] };
  for (let round = 0; round < 2; round++) {
    expect(contextOf(context, { values })).toEqual({ note: `x${R} ${R} ${R}`, [R]: 1, list: [R, 7] });
  }
  expect(contextOf(context)).toEqual(context);
});

test('`allow` exempts an exact key name, but not secret patterns in its value or names listed in `keys`', () => {
  const context = { TOKEN: 'eth', accessToken: 'a', auth: 'Bearer a1b2c3', note: 'token=eth', pin: 1 };
  expect(contextOf(context, { allow: ['token', /^auth$/, 'pin'], keys: ['pin'] })).toEqual({
    ...context,
    accessToken: R,
    auth: `Bearer ${R}`,
    pin: R,
  });
  const query = { sql: 'select ?', params: ['a'] };
  expect(contextOf(query, { allow: ['params'] })).toEqual(query);
});

test("`personal` redacts email and IP addresses, IBANs, and the user's name and email", () => {
  const hidden = [
    'a.b+c@example.co.uk',
    'a%40b.com',
    '10.1.2.3',
    '2001:db8::1',
    'DE89 3704 0044 0532 0130 00',
    'GB82WEST12345698765432',
  ];
  const kept = '12:30:45 Chrome/120.0.0.0 pkg@1.2.3-beta.x std::vector a.js:10:5 DE88370400440532013000';
  const context = { hidden, kept, $user: { id: 7, name: 'Ann Smith', email: 'ann@example.com' } };
  const report = toReport('Ann Smith is unknown', context, { redact: { personal: true } });
  expect(report.context).toEqual({ hidden: hidden.map(() => R), kept });
  expect([report.user, report.message]).toEqual([{ id: 7, name: R, email: R }, `${R} is unknown`]);
  expect(contextOf(context).hidden).toEqual(hidden);
});

test('the redact option and every $redact are combined, in any form', () => {
  const member = annotate(new Error('one two three 10.0.0.1'), {
    $redact: { values: ['one'], personal: true },
  });
  const report = runWithContext({ $redact: ['iban', { values: [/two/], personal: false }] }, () =>
    toReport(
      joinErrors(member, 'four'),
      { $redact: { allow: ['pin'] }, iban: 1, pin: 2 },
      { redact: { values: ['three'] } },
    ),
  );
  expect(report.message).toBe(`2 errors: ${R} ${R} ${R} ${R}; four`);
  expect(report.context).toEqual({ iban: R, pin: 2 });
});

test('invalid entries in a $redact are skipped', () => {
  const $redact = [revokedProxy(), { keys: 'iban', values: [undefined, '', 5], allow: revokedProxy() }];
  expect(contextOf({ $redact, iban: 1, note: 'a5' })).toEqual({ iban: R, note: 'a5' });
  let handled = 0;
  handle(
    handlerFunc(() => handled++),
    'x',
    { $redact },
  );
  expect(handled).toBe(1);
});

test.each([
  [{ key: ['a'] }, 'unknown option redact.key'],
  [{ keys: 'a' }, 'redact.keys must be a list'],
  [{ values: [undefined] }, 'redact.values must be a list of non-empty strings'],
  [{ values: [''] }, 'redact.values must be'],
  [{ allow: [1] }, 'redact.allow must be'],
  [{ personal: 'yes' }, 'redact.personal must be true or false'],
  [/a/, 'redact must be'],
])('refuses the option %o at set-up', (redact, message) => {
  expect(() => consoleHandler({ redact })).toThrow(`consoleHandler: ${message}`);
});

test('source lines follow the options given at set-up, but not those of one report', () => {
  const file = join(scratch(), 'a.js');
  writeFileSync(file, "const taxNumber = 'T1';\nuse('acme-77', 'hunter2hunter2');");
  const lines = () => Object.values(sourceOf({ file, line: 2, column: 1 })).flat();
  expect(lines().join()).not.toContain(R);
  consoleHandler({ redact: ['taxNumber'] });
  toReport('x', { $redact: { values: [/acme-\d+/] }, password: 'hunter2hunter2' });
  expect(lines()).toEqual([`const taxNumber = '${R}';`, "use('acme-77', 'hunter2hunter2');"]);
});

test("the crash output and errhub's warnings apply every handler's redaction, and ignore `allow`", async () => {
  const { stderr } = await run(`
    const quiet = deliveryHandler({
      name: 'quiet',
      redact: { values: ['acme-77'], allow: ['pin'] },
      send() { throw new DeliveryError('refused acme-77', { retryable: false }); },
    });
    const broken = handlerFunc((error) => { throw new Error('cannot write ' + error.message); });
    installCrashHooks(compositeHandler(quiet, broken));
    throw annotate(new Error('bad acme-77 DE89370400'), { $redact: { keys: ['iban'] }, iban: 'DE89370400', pin: 9876 });
  `);
  expect(stderr).toContain(`cannot write bad ${R} ${R}`);
  expect(stderr).toContain(`FATAL (unhandled) Error: bad ${R} ${R}`);
  expect(stderr).toContain(`refused ${R}`);
  expect(stderr).toMatch(/pin: +\[redacted\]/);
  expect(stderr).not.toMatch(/acme-77|DE89/);
});

test('a $redact that is a huge sparse list is read only in part', () => {
  const $redact = Object.assign(new Array(4e9), ['iban']);
  expect(toReport('x', { $redact, iban: 'DE89' }).context).toEqual({ iban: R });
});
