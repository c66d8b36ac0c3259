// Tests the page that `errhub top --html` writes, in Chromium. The expected numbers are computed from the log here.
import { statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { toReport, wrap } from 'errhub';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { errhub, fileWith, groupsIn, logOf } from '../cli/command.js';
import { HOUR, reportAt, START, seededRandom } from '../cli/simulation.js';
import { launchChromium } from './browser.js';

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function open(log, { flags = [], ...options } = {}) {
  const file = fileWith(log);
  await errhub(['top', file, '--html', `${file}.html`, ...flags]);
  const page = await browser.newPage(options);
  onTestFinished(() => page.close());
  const events = [];
  for (const name of ['request', 'console', 'pageerror', 'dialog']) page.on(name, () => events.push(name));
  await page.goto(pathToFileURL(`${file}.html`).href);
  const shown = () => page.$$eval('.group:not([hidden])', (rows) => rows.map(({ id }) => id));
  async function search(query) {
    await page.fill('#search', query);
    return (await shown()).sort();
  }
  async function details(id) {
    await page.click(`[id="${id}"] > summary`);
    return page.innerText(`[id="${id}"] .body`);
  }
  return { page, events, shown, search, details, bytes: statSync(`${file}.html`).size };
}

const distinct = (list) => [...new Set(list)].sort();
const format = (number) => number.toLocaleString('en-US');

function simulate(count, groups, users) {
  const random = seededRandom(7);
  const pick = (limit) => Math.floor(limit * random() ** 2);
  return Array.from({ length: count }, (_, index) => {
    const hour = (24 * index) / count;
    return reportAt(hour, `bug ${index < groups ? index : pick(groups)}`, {
      release: hour < 16 ? '1.0.0' : '1.1.0',
      user: { id: `u${pick(users)}` },
      tags: { shop: `s${pick(40)}` },
      request: { method: 'GET', route: `/r${pick(150)}` },
    });
  });
}

describe('for a log of 3,000 reports', () => {
  const reports = simulate(3000, 40, 251);
  const groupsWith = (isMatch) => distinct(reports.filter(isMatch).map(({ group }) => group));

  test('a search finds exactly the groups of each user, and of a route, tag, release or report id', async () => {
    const { search, page } = await open(logOf(reports));
    for (const id of distinct(reports.map(({ user }) => user.id)))
      expect(await search(id)).toEqual(groupsWith(({ user }) => user.id === id));
    expect(await search('/r14')).toEqual(groupsWith(({ request }) => request.route === '/r14'));
    expect(await search('shop=s39')).toEqual(groupsWith(({ tags }) => tags.shop === 's39'));
    expect(await search('1.1.0')).toEqual(groupsWith(({ release }) => release === '1.1.0'));
    expect(await search(reports[123].id)).toEqual([reports[123].group]);
    expect(await search('nobody')).toEqual([]);
    expect(await page.innerText('#coverage')).toMatch(
      /^Searched every user.* run errhub top app.log --grep 'nobody'$/,
    );
  });

  test('the totals, the chart and the numbers of a group are exact', async () => {
    const { page, details } = await open(logOf(reports));
    const users = (list) => distinct(list.map(({ user }) => user.id)).length;
    expect(await page.innerText('.figures')).toMatch(
      new RegExp(`^3,000\\sReports\\s+40\\sGroups\\s+${users(reports)}\\sUsers\\s`),
    );
    const bars = await page.locator('.overview rect title').allTextContents();
    expect(bars.reduce((sum, title) => sum + Number(/: (\d+)/.exec(title)[1]), 0)).toBe(3000);
    expect(await page.locator('.overview .release text').allTextContents()).toEqual(['1.1.0', '1.0.0']);

    const own = reports.filter(({ message }) => message === 'bug 0');
    const before = own.filter(({ release }) => release === '1.0.0').length;
    expect(await page.innerText(`[id="${own[0].group}"] > summary`)).toMatch(
      new RegExp(
        `${before} before, ${own.length - before} after.*\\s${own.length}\\sreports\\s+${users(own)}\\susers`,
        's',
      ),
    );
    const text = await details(own[0].group);
    const countOf = (isMatch) => own.filter(isMatch).length;
    expect(text).toMatch(
      new RegExp(
        `1\\.0\\.0\\s+${before}\\s.*GET /r0\\s+${countOf(({ request }) => request.route === '/r0')}\\s.*u0\\s+${countOf(({ user }) => user.id === 'u0')}\\s`,
        's',
      ),
    );
    expect(await page.locator('.body .ticks span').first().innerText()).toBe('03-02 00:00');
  });

  test('the statuses are those of the terminal, and the groups can be filtered by them', async () => {
    const log = logOf([...reports, reportAt(20, 'fresh', { release: '1.1.0' })]);
    const { page, shown } = await open(log);
    const { groups } = await groupsIn(log, '--compare', 'latest');
    expect(
      await page.$$eval('.group', (rows) => rows.map(({ id, dataset }) => [id, dataset.status])),
    ).toEqual(groups.map(({ group, status }) => [group, status]));
    await page.selectOption('#filter', 'new');
    expect([await shown(), await page.innerText('.group:not([hidden]) .number')]).toEqual([
      [groups[0].group],
      expect.stringMatching(/^1\sreport$/),
    ]);
  });

  test('each search and group has a link, and Back returns to the view before', async () => {
    const { page, search, shown, details } = await open(logOf(reports));
    const found = await search('u200');
    await details(found[0]);
    const link = page.url();
    await page.goBack();
    expect([(await shown()).sort(), await page.locator('.group[open]').count()]).toEqual([found, 0]);
    await page.goBack();
    expect([await page.inputValue('#search'), (await shown()).length]).toEqual(['', 40]);
    await page.goto('about:blank');
    await page.goto(link);
    expect([await page.inputValue('#search'), await page.getAttribute('.group[open]', 'id')]).toEqual([
      'u200',
      found[0],
    ]);
  });
});

test('the page says what it could not read, count or chart', async () => {
  const summary = reportAt(2, 'x', { user: { id: 'ann' }, context: { suppressed: 500 } });
  const reports = [
    reportAt(1, 'x', { user: { id: 'ann' } }),
    summary,
    reportAt(-START / HOUR, 'x'),
    reportAt(640_000, 'x'),
  ];
  const { page, details } = await open(`${logOf(reports)}${JSON.stringify(summary).slice(0, 90)}\n`);
  expect(await page.innerText('header p')).toBe('2026-03-02 01:00:00 to 2026-03-02 02:00:00');
  expect(await page.innerText('.notes')).toMatch(
    /1 report could not be read.*leave out 2 reports.* from 1970.* to 2099.*Rate limited: 500 reports/s,
  );
  expect(await page.innerText('.group > summary')).toMatch(/503\sreports\s+at least\s1\suser/);
  expect(await details(summary.group)).toMatch(/ann\s+1\s/);
});

test('100,000 reports in 2,000 groups make a page of under 10 MB, in which any report can be found', async () => {
  const reports = simulate(100_000, 2000, 60_000);
  const { search, bytes, shown } = await open(logOf(reports));
  expect([bytes < 10_000_000, (await shown()).length]).toEqual([true, 2000]);
  const last = reports.at(-1);
  expect(await search(last.id)).toEqual([last.group]);
  expect(await search(last.user.id)).toEqual(
    distinct(reports.filter(({ user }) => user.id === last.user.id).map(({ group }) => group)),
  );
});

test('past its limits, the page keeps fatal and new groups, and says what is left out', async () => {
  const many = Array.from({ length: 16_000 }, (_, n) =>
    reportAt(n / 1000, `bug ${n % 4000}`, { release: 'v1', user: { id: `${n} ${'x'.repeat(250)}` } }),
  );
  const rare = [
    reportAt(0, 'fatal', { severity: 'fatal', release: 'v1' }),
    reportAt(17, 'fresh', { release: 'v2' }),
  ];
  const { page, shown, search, details } = await open(logOf([...many, ...rare]));
  const ids = await shown();
  expect(ids).toEqual(expect.arrayContaining(rare.map(({ group }) => group)));
  expect(await page.innerText('.notes')).toContain(
    `Left out: ${format(4002 - ids.length)} rarer groups with 4,000 reports`,
  );
  expect(await details(many.at(-1).group)).toContain('at least 1');
  await search('nobody');
  expect(await page.innerText('#coverage')).toMatch(
    /there may be more matches. Not searched: some users, the 1,000 groups/,
  );
});

describe('for real reports', () => {
  const MARKUP = `"'></script></template></title><img src=//127.0.0.1:1/x onerror=alert(1)>${'x'.repeat(300)}`;
  const visit = (id) => ({
    orderId: 1042,
    $user: { id },
    $tags: { region: 'eu' },
    $route: '/checkout',
    $request: { headers: { 'user-agent': 'Mozilla/5.0' } },
    $breadcrumbs: [{ time: new Date().toJSON(), message: 'cart priced' }],
  });
  const deep = {
    name: 'DeepError',
    message: 'deep',
    stack: `DeepError: deep${Array.from({ length: 50 }, (_, n) => `\n    at f${n} (/app/a.js:1:1)`).join('')}`,
  };
  const REPORTS = [
    ...['ann', 'ann', 'ann'].map((id) => toReport(wrap(new TypeError('refused'), 'charge card'), visit(id))),
    ...['bob', 'cy'].map((id) => ({ ...toReport(deep, visit(id)), page: { release: 'web-7' } })),
    toReport(Object.assign(new Error(MARKUP), { name: MARKUP, code: MARKUP }), {
      [MARKUP]: MARKUP,
      $user: { id: MARKUP },
      $tags: { [MARKUP]: MARKUP },
      $request: { method: MARKUP, url: MARKUP, headers: { [MARKUP]: MARKUP } },
      $breadcrumbs: [{ time: MARKUP, message: MARKUP }],
    }),
  ];

  test('the page makes no requests, and text from reports stays text', async () => {
    const { page, events, shown, details, search } = await open(
      logOf([...REPORTS, reportAt(1, 'x', { release: MARKUP })]),
    );
    for (const id of await shown()) await details(id);
    await search(MARKUP);
    expect(await page.textContent('#groups')).toContain(MARKUP);
    expect([events, await page.locator('img').count(), await page.locator('script').count()]).toEqual([
      ['request'],
      0,
      1,
    ]);
  });

  test('a report has its failing line, headers, browser release and every frame', async () => {
    const { details } = await open(logOf(REPORTS));
    expect(await details(REPORTS[0].group)).toMatch(/toReport\(wrap\(new TypeError.*user-agent\s+Mozilla/s);
    expect(await details(REPORTS[3].group)).toMatch(/f49 .*browser release\s+web-7/s);
  });

  test('groups can be searched, sorted and opened with the keyboard', async () => {
    const { page } = await open(logOf(REPORTS));
    const names = () => page.locator('.group:visible .headline b').allTextContents();
    await page.keyboard.type('/checkout eu');
    expect(await names()).toEqual(['TypeError', 'DeepError']);
    for (const key of ['Tab', 'ArrowDown']) await page.keyboard.press(key);
    expect(await names()).toEqual(['DeepError', 'TypeError']);
    for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
    expect(await page.locator('.group[open]').innerText()).toMatch(
      /\/checkout\s+3.*ann\s+3.*region: eu\s+3.*charge card.*page\.test\.ts.*caused by TypeError: refused.*orderId\s+1042.*cart priced/s,
    );
  });

  test('the page fits a phone screen, and follows the light or dark colour scheme', async () => {
    const looks = [];
    for (const colorScheme of ['light', 'dark']) {
      const { page, shown, details } = await open(logOf(REPORTS), {
        colorScheme,
        viewport: { width: 360, height: 700 },
        flags: ['--compare', '1h'],
      });
      for (const id of await shown()) await details(id);
      looks.push(
        await page.evaluate('[document.documentElement.scrollWidth, getComputedStyle(document.body).color]'),
      );
    }
    expect(looks).toEqual([
      [360, 'rgb(27, 31, 39)'],
      [360, 'rgb(230, 233, 239)'],
    ]);
  });
});
