// Tests the HTML page that `errhub top --html` writes, in Chromium.
import { pathToFileURL } from 'node:url';
import { toReport, wrap } from 'errhub';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { errhub, fileWith, logOf } from '../cli/command.js';
import { launchChromium } from './browser.js';

const MARKUP = `"'></script></title><img src=//127.0.0.1:1/x onerror=alert(1)>${'x'.repeat(300)}`;

const visit = (id) => ({
  orderId: 1042,
  $user: { id },
  $tags: { region: 'eu' },
  $route: '/checkout',
  $breadcrumbs: [{ time: new Date().toJSON(), message: 'cart priced' }],
});
const REPORTS = [
  ...['ann', 'ann', 'ann'].map((id) => toReport(wrap(new TypeError('refused'), 'charge card'), visit(id))),
  ...['bob', 'cy'].map((id) => toReport(new RangeError('out of stock'), visit(id))),
  toReport(Object.assign(new Error(MARKUP), { name: MARKUP, code: MARKUP }), {
    [MARKUP]: MARKUP,
    $user: { id: MARKUP },
    $tags: { [MARKUP]: MARKUP },
    $request: { method: MARKUP, url: MARKUP },
    $breadcrumbs: [{ time: MARKUP, message: MARKUP }],
  }),
];

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function open(options) {
  const file = fileWith(logOf(REPORTS));
  await errhub(['top', file, '--html', `${file}.html`]);
  const page = await browser.newPage(options);
  onTestFinished(() => page.close());
  const events = [];
  for (const name of ['request', 'console', 'pageerror', 'dialog']) page.on(name, () => events.push(name));
  await page.goto(pathToFileURL(`${file}.html`).href);
  const names = () => page.locator('.group:visible .headline b').allTextContents();
  return { page, events, names };
}

test('the HTML page makes no network requests, and escapes markup in reports', async () => {
  const { page, events, names } = await open();
  expect(await names()).toEqual(['TypeError', 'RangeError', expect.stringContaining('<img src')]);
  expect([events, await page.locator('img, a, script').count()]).toEqual([['request'], 1]);
  expect(await page.locator('.chart rect').count()).toBeGreaterThan(0);
});

test('groups can be searched, sorted and opened with the keyboard', async () => {
  const { page, names } = await open();
  await page.keyboard.type('/checkout eu');
  expect(await names()).toEqual(['TypeError', 'RangeError']);
  for (const key of ['Tab', 'ArrowDown']) await page.keyboard.press(key);
  expect(await names()).toEqual(['RangeError', 'TypeError']);
  for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  expect(await page.locator('.group[open]').innerText()).toMatch(
    /\/checkout\s+3.*ann\s+3.*region: eu\s+3.*charge card.*page\.test\.ts.*caused by TypeError: refused.*orderId\s+1042.*cart priced/s,
  );
});

test('the HTML page fits a phone screen, and follows the light or dark colour scheme', async () => {
  const looks = [];
  for (const colorScheme of ['light', 'dark']) {
    const { page } = await open({ colorScheme, viewport: { width: 360, height: 700 } });
    for (const summary of await page.locator('.group > summary').all()) await summary.click();
    looks.push(
      await page.evaluate('[document.documentElement.scrollWidth, getComputedStyle(document.body).color]'),
    );
  }
  expect(looks).toEqual([
    [360, 'rgb(27, 31, 39)'],
    [360, 'rgb(230, 233, 239)'],
  ]);
});
