// The source code in a report is the code that failed, and has no secrets.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stackTrace, toReport } from 'errhub';
import { sourceOf } from 'errhub/backend';
import { expect, test } from 'vitest';
import { run, scratch } from '../support/child.js';

function fileWith(text) {
  const file = join(scratch(), 'config.js');
  writeFileSync(file, text);
  return file;
}

test.each([
  ["const apiKey =\n  'hunter2';", "  '[redacted]';"],
  ['const apiKey: string =\r\n  `hunter2`;', '  `[redacted]`;'],
  ['  "db-password":\n    "hunter2", retries: 3,', '    "[redacted]", retries: 3,'],
  ["const title =\n  'hunter2';", "  'hunter2';"],
])('a value whose name is on the line above is redacted if the name is a secret: %j', (code, expected) => {
  const file = fileWith(`${code}\n\n\nfail();`);
  expect(sourceOf({ file, line: 5, column: 1 }).before[0]).toBe(expected);
  const error = Object.assign(new Error('x'), { stack: `Error: x\n    at load (${file}:2:1)` });
  expect(toReport(error).source.text).toBe(expected.trim());
});

test.each([
  ['prefixed', (message) => `import: ${message}`],
  ['extended', (message) => `${message} in row 3`],
])('a frame in a message is not taken for a real one after the message is %s', (_, edit) => {
  const error = new Error(`bad name\n    at forged (${fileWith('const other = 1;')}:1:1)`);
  void error.stack;
  error.message = edit(error.message);
  expect(toReport(error).source.text).toContain('new Error(`bad name');
  expect(stackTrace(error)[0].file).toBe(import.meta.filename);
});

test("a stack trace in another program's response does not choose the failing line", () => {
  const cause = { message: 'down', stack: `Error: down\n    at load (${fileWith('const other = 1;')}:1:1)` };
  expect(toReport(new Error('upstream', { cause })).source.text).toContain("new Error('upstream'");
});

test('a module that is edited and loaded again shows its new code', async () => {
  const file = join(scratch(), 'plugin.cjs');
  const { stdout } = await run(`import fs from 'node:fs'; import { createRequire } from 'node:module';
    const file = ${JSON.stringify(file)};
    const require = createRequire(file);
    for (const text of ['no cart', 'no address']) {
      fs.writeFileSync(file, \`module.exports = () => new Error('\${text}');\`);
      delete require.cache[file];
      console.log(toReport(require(file)()).source.text);
      if (text === 'no cart') await new Promise((resolve) => setTimeout(resolve, 1100));
    }`);
  expect(stdout.match(/no \w+/g)).toEqual(['no cart', 'no address']);
});
