// One bug has one group in Chromium, Firefox and Safari. The fixture has the source map of a minified program, and
// the errors that each browser's JavaScript engine threw when it ran that program with two inputs and stack depths.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toReport } from 'errhub';
import { framesOf, reportHandler } from 'errhub/backend';
import { fetchRelay } from 'errhub/relay';
import { expect, test } from 'vitest';
import { scratch } from '../support/child.js';
import RECORDED from './fixtures/engines.json' with { type: 'json' };

const THROWN = Object.values(RECORDED.engines).flat();

async function relayed(errors, map) {
  const [sourceMaps, reports] = [scratch(), []];
  if (map) writeFileSync(join(sourceMaps, 'app.js.map'), JSON.stringify(map));
  const relay = fetchRelay(reportHandler({ name: 'test', write: (report) => reports.push(report) }), {
    sourceMaps,
  });
  for (const { bug, name, message, stack } of errors) {
    const body = JSON.stringify(toReport(Object.assign(new Error(message), { name, stack }), { bug }));
    await relay(new Request('https://shop.example/errors', { method: 'POST', body }));
  }
  return reports;
}

/** Returns the bugs in each group. */
function bugsByGroup(reports) {
  const groups = new Map();
  for (const { group, context } of reports)
    groups.set(group, (groups.get(group) ?? new Set()).add(context.bug));
  return [...groups.values()].map((bugs) => [...bugs].join(' + '));
}

test('with a source map, each bug is one group in all three engines', async () => {
  expect(bugsByGroup(await relayed(THROWN, RECORDED.map))).toEqual([
    ...new Set(THROWN.map(({ bug }) => bug)),
  ]);
});

test('a mapped frame has the name of its function in all three engines', async () => {
  const namesOf = async (bug) => {
    const reports = await relayed(
      THROWN.filter((error) => error.bug === bug),
      RECORDED.map,
    );
    return [...new Set(reports.map(({ error }) => framesOf(error)[0].function))];
  };
  expect([await namesOf('arrow'), await namesOf('notAFunction'), await namesOf('callback')]).toEqual([
    ['label'],
    ['listTags'],
    [undefined],
  ]);
});

test("without a source map, the engines' own errors still agree", async () => {
  const bugs = ['notAFunction', 'json', 'overflow'];
  expect(bugsByGroup(await relayed(THROWN.filter(({ bug }) => bugs.includes(bug))))).toEqual(bugs);
});

test('network failures, chunk-load failures and React errors are grouped by their kind', async () => {
  const v8 = (message) => `TypeError: ${message}\n    at loadCart (https://shop.example/cart.js:4:9)`;
  const errors = [
    ['network', 'Failed to fetch', v8],
    ['network', 'NetworkError when attempting to fetch resource.', () => ''],
    ['network', 'Load failed', () => undefined],
    [
      'chunk',
      'Failed to fetch dynamically imported module: https://shop.example/assets/Cart-DkQwErTy.js',
      v8,
    ],
    [
      'chunk',
      'error loading dynamically imported module: https://shop.example/assets/Cart-BaBaBaBa.js',
      () => '',
    ],
    ['chunk', 'Importing a module script failed.', () => undefined],
    ['418', 'Minified React error #418; visit https://react.dev/errors/418?args[]=text', v8],
    ['418', 'Minified React error #418; visit https://react.dev/errors/418?args[]=HTML', v8],
    ['423', 'Minified React error #423; visit https://react.dev/errors/423', v8],
  ].map(([bug, message, stackOf]) => ({ bug, name: 'TypeError', message, stack: stackOf(message) }));
  expect(bugsByGroup(await relayed(errors))).toEqual(['network', 'chunk', '418', '423']);
});
