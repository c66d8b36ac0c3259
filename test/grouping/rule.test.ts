// What the grouping rule merges and what it splits. Each case runs as a real program, because the rule reads source.
import { toReport, wrap } from 'errhub';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allowConcurrentTests, run } from '../support/child.js';

allowConcurrentTests();

/** Calls the program's function `fail` with each input, and numbers the groups in order of appearance. */
async function groupsOf(program, inputs) {
  const { stdout, stderr } =
    await run(`import fs from 'node:fs'; import { execFileSync } from 'node:child_process';
${program}
const groups = [];
for (const input of ${JSON.stringify(inputs)}) {
  try { await fail(input); } catch (error) { groups.push(toReport(error).group); }
}
console.log(groups.map((group) => [...new Set(groups)].indexOf(group)).join());`);
  expect(stderr).toBe('');
  return stdout.trim();
}

test.concurrent.each([
  [
    'free text in a template',
    'function fail(name) { throw new Error(`no user ${name} here`); }',
    ['Ann', 'Bob Ray', 'no'],
  ],
  [
    'concatenation over several lines',
    "function fail(name) {\n throw new Error(\n 'no user ' +\n name,\n );\n}",
    ['Ann', 'Bob'],
  ],
  [
    'a message built in super()',
    'class Missing extends Error { constructor(name) { super(`${name} is missing`); } }\nfunction fail(name) { throw new Missing(name); }',
    ['Ann', 'Bob'],
  ],
  [
    'the details of a defined error',
    "const NoStock = defineError('NoStock');\nfunction fail(details) { throw new NoStock({ details }); }",
    ['teapot', 'kettle'],
  ],
  [
    'a message in a variable',
    'function fail(name) { const text = `${name} is closed`; throw new Error(text); }',
    ['shop', 'bar'],
  ],
  [
    'a format string',
    "import { format } from 'node:util';\nfunction fail(name) { throw new Error(format('%s is closed', name)); }",
    ['shop', 'bar'],
  ],
  ['ENOENT on different paths', "function fail(name) { fs.readFileSync('/no/' + name); }", ['a b', 'c']],
  [
    'JSON.parse of different texts',
    'function fail(text) { JSON.parse(text); }',
    ['', '{', 'hello', '{"a":1}x'],
  ],
  [
    'a command with different arguments',
    "function fail(name) { execFileSync('cat', ['/no/such', name], { stdio: 'pipe' }); }",
    ['alpha', 'beta'],
  ],
  [
    'input as a property name',
    'function fail(key) { const texts = undefined; return texts[key]; }',
    ['en', 'french'],
  ],
  ['free text in a step', "function fail(name) { throw wrap('refused', `load ${name}`); }", ['Ann', 'Bob']],
  [
    'several callers',
    "function check() { throw new Error('closed'); }\nconst callers = { viaRoute() { check(); }, viaJob() { check(); } };\nconst fail = (name) => callers[name]();",
    ['viaRoute', 'viaJob'],
  ],
])('one group: %s', async (_, program, inputs) => {
  expect(await groupsOf(program, inputs)).toBe(inputs.map(() => 0).join());
});

test.concurrent.each([
  [
    'two invariant calls in one function',
    "function invariant(ok, text) { if (!ok) throw new Error(text); }\nfunction fail(n) {\n invariant(n, 'no cart');\n invariant(!n, 'no address');\n}",
  ],
  [
    'two throws with the message on the next line',
    "function fail(n) {\n if (n) throw new Error(\n 'no cart');\n throw new Error(\n 'no address');\n}",
  ],
  [
    'two statuses from one helper',
    'function fail(n) { throw Object.assign(new Error(`request failed`), { response: { status: n ? 401 : 503 } }); }',
  ],
  ...[
    (path) => `app.on('GET', '${path}', (q) => q.user.id)`,
    (path) => `app.get('name', ['${path}'], function handler(q) { q.user.id; })`,
    (path) => `app.route({ method: 'GET', url: '${path}', handler: (q) => q.user.id })`,
  ].map((route) => [
    `two routes like ${route('/a')}`,
    `const routes = []; const add = (...args) => routes.push(args[0].handler ?? args.at(-1));
    const app = { on: add, get: add, route: add }; ${route('/a')}; ${route('/b')};
    const fail = (n) => routes[n]({});`,
  ]),
  ['two thrown objects', "function fail(n) { throw { error: n ? 'window closed' : 'coupon used', id: n }; }"],
  ['two properties of undefined', 'function fail(n, none) { return n ? none.price : none.name; }'],
  [
    'two constraints',
    `function fail(n) { throw { name: 'DatabaseError', message: 'duplicate key value violates unique constraint "' + ['users_email', 'orders_no'][n] + '"' }; }`,
  ],
])('two groups: %s', async (_, program) => {
  expect(await groupsOf(program, [0, 1, 0])).toBe('0,1,0');
});

test('SQL statements of different lengths are one group', () => {
  const failed = (count) => ({
    name: 'DrizzleQueryError',
    message: `Failed query: select * from t where id in (${Array(count).fill('?')})\nparams: a`,
  });
  expect(toReport(failed(2)).group).toBe(toReport(failed(20)).group);
});

test('timeouts without frames of the program are grouped by where they are handled', async () => {
  const { stdout } = await run(`import { once } from 'node:events';
    const groups = [];
    const handler = deliveryHandler({ name: 'test', concurrency: 1, send: async ({ group }) => void groups.push(group) });
    const timeOut = async () => { const signal = AbortSignal.timeout(1); await once(signal, 'abort'); return signal.reason; };
    async function loadPrices() { handle(handler, await timeOut()); }
    async function loadStock() { handle(handler, await timeOut()); }
    const keepAlive = setInterval(() => {}, 1000);
    for (const load of [loadPrices, loadStock, loadPrices]) await load();
    await flush(handler);
    clearInterval(keepAlive);
    console.log(groups.map((group) => groups.indexOf(group)).join());`);
  expect(stdout).toBe('0,1,0\n');
});

test('any message and stack gets a group', () => {
  const text = fc.string({ unit: fc.constantFrom(...'\'"`${}()\\/ \n:at@1é'), maxLength: 200 });
  fc.assert(
    fc.property(text, text, (message, frame) => {
      const stack = `TypeError: ${message}\n    at ${frame} (${import.meta.filename}:20:${frame.length})`;
      expect(toReport(wrap(Object.assign(new TypeError(message), { stack }), message)).group).toMatch(
        /^[\da-f]{16}$/,
      );
    }),
    { seed: 1, numRuns: 300 },
  );
});
