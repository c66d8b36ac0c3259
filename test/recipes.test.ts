// Runs the JavaScript samples and shell recipes of the docs, word for word.
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { groupsIn } from './cli/command.js';
import { jsonLines, root, scratch, startNode } from './support/child.js';
import { SAMPLES } from './support/samples.js';

const scripts = SAMPLES.filter(({ language }) => language === 'js');
const sampleWith = (text) => scripts.find(({ code }) => code.includes(text)).code;

function runScript(code, env = {}) {
  const file = join(scratch(), 'app.mjs');
  writeFileSync(file, code);
  return startNode(['--enable-source-maps', file], { env }).ended;
}

/** Code that serves `app` on loopback, prints the response to each request, and stops. */
const visit = (...requests) => `
  const server = app.listen(0, '127.0.0.1', async () => {
    for (const [path, options] of ${JSON.stringify(requests)})
      console.log(await (await fetch('http://127.0.0.1:' + server.address().port + path, options)).text());
    server.close();
  });`;

const APP = `import { consoleHandler as print } from 'errhub/console'; import createApp from 'express';
  import * as middleware from 'errhub/express';
  const handler = print(); const app = createApp().use(middleware.requestContext());`;

async function quickStartLog(release) {
  const code = sampleWith('app.listen(').replace(/^app\.listen.*/m, '');
  const as = (user) => ({ headers: { 'x-user': user } });
  const requests = visit(['/orders/13', as('ann')], ['/orders/0', as('bob')], ['/orders/1']);
  return (await runScript(code + requests, { ERRHUB_RELEASE: release })).stderr;
}

/** Runs a command line from docs/command.md in a shell, and returns its exit code and output. */
async function runCommand(pattern, directory, env = {}) {
  const [line] = pattern.exec(readFileSync(join(root, 'docs/command.md'), 'utf8'));
  const command = line.replace(/(?:npx )?errhub/, `node ${join(root, 'dist/cli.mjs')}`);
  const { code = 0, stdout } = await promisify(execFile)(
    'sh',
    ['-c', command.replace('/var/log/shop', '.')],
    {
      cwd: directory,
      env: { ...process.env, ...env },
    },
  ).catch((failure) => failure);
  return { code, stdout };
}

test('the docs have no JavaScript sample that this file does not run', () => {
  expect(scripts).toHaveLength(4);
});

test('the quick start reports a 500 with its user and release, and leaves out a 404', async () => {
  const log = await quickStartLog('1.0.0');
  expect(log.trim().split('\n')).toHaveLength(1);
  expect(jsonLines(log)).toMatchObject([
    { message: 'order 13 has no price', user: { id: 'ann' }, release: '1.0.0' },
  ]);
  expect((await groupsIn(log)).groups).toMatchObject([{ count: 1, users: 1 }]);
});

test("an error page shows its report's id", async () => {
  const route = "app.get('/', () => { throw new Error('boom'); });";
  const { stdout, stderr } = await runScript(APP + route + sampleWith('reportId') + visit(['/']));
  expect(stdout).toBe(`Something went wrong. Reference: ${JSON.parse(stderr).id}\n`);
});

test('an attached request body is redacted', async () => {
  const body = JSON.stringify({ sku: 'TEA-1', password: 'hunter2hunter2', address: '1 High Street' });
  const route = "app.post('/', () => { throw new Error('boom'); }).use(middleware.reportErrors(handler));";
  const request = ['/', { method: 'POST', body, headers: { 'content-type': 'application/json' } }];
  const { stderr } = await runScript(APP + sampleWith('request.body') + route + visit(request));
  expect(jsonLines(stderr.match(/^\{.*/m)[0])[0].context).toEqual({
    body: { sku: 'TEA-1', password: '[redacted]', address: '[redacted]' },
  });
});

test("a report's snapshot is the same in another directory and release", async () => {
  const code = `${sampleWith('stableReport')}
    console.log(stableReport(new Error('outer', { cause: new RangeError('inner') }), { orderId: 7 }));`;
  const [first, second] = await Promise.all([
    runScript(code),
    runScript(`\n${code}`, { ERRHUB_RELEASE: '2' }),
  ]);
  expect(first.stdout).toBe(second.stdout);
  expect(JSON.parse(first.stdout)).toMatchObject({
    context: { orderId: 7 },
    error: { cause: { message: 'inner' } },
  });
});

test('the deploy gate fails on a new error until it is ignored, and the digest lists that error', async () => {
  const directory = scratch();
  const report = JSON.parse(await quickStartLog('1.1.0'));
  const time = new Date(Date.now() - 48 * 3_600_000).toISOString();
  const earlier = { ...report, id: 'a'.repeat(32), group: 'b'.repeat(16), release: '1.0.0', time };
  writeFileSync(join(directory, 'app.log'), `${JSON.stringify(earlier)}\n${JSON.stringify(report)}\n`);
  const digest = await runCommand(/errhub top \/var\/log\/shop [^|]*/, directory);
  expect(digest.stdout).toMatch(new RegExp(`${report.group.slice(0, 8)} +new`));

  const gate = () => runCommand(/npx errhub .*--fail-on.*/, directory, { RELEASE: '1.1.0' });
  writeFileSync(join(directory, 'known-errors.txt'), '# none\n');
  expect((await gate()).code).toBe(3);
  writeFileSync(join(directory, 'known-errors.txt'), `${report.group}\n`);
  expect((await gate()).code).toBe(0);
});
