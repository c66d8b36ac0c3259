import { parseStack, stackTrace, toReport, wrap } from 'errhub';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { thrownBy } from '../support/reports.js';

test.each([
  ['run (C:\\Program Files (x86)\\app\\main.js:10:5)', 'run', 'C:\\Program Files (x86)\\app\\main.js', 10, 5],
  ['C:\\Program Files (x86)\\app\\main.js:10:5', undefined, 'C:\\Program Files (x86)\\app\\main.js', 10, 5],
  ['Page (/app/(auth)/page.js:3:7)', 'Page', '/app/(auth)/page.js', 3, 7],
  ['/app/my (old)/page.js:3:7', undefined, '/app/my (old)/page.js', 3, 7],
  ['f (file:///a%20b/c.mjs:1:2)', 'f', '/a b/c.mjs', 1, 2],
  ['async file:///app/main.mjs:8:1', undefined, '/app/main.mjs', 8, 1],
  ['async Promise.all (index 0)', 'Promise.all', 'index 0', 0, 0],
  ['eval (eval at run (/app/main.js:4:3), <anonymous>:1:7)', 'eval', '/app/main.js', 4, 3],
  ['eval (eval at a (eval at b (/app/(x)/m.js:4:3)), <anonymous>:1:7)', 'eval', '/app/(x)/m.js', 4, 3],
  ['new Foo (/app/foo.js:2:11)', 'new Foo', '/app/foo.js', 2, 11],
  ['Server.emit [as fire] (node:events:517:28)', 'Server.emit [as fire]', 'node:events', 517, 28],
  ['Array.map (<anonymous>)', 'Array.map', '<anonymous>', 0, 0],
])('parses "at %s"', (text, name, file, line, column) => {
  expect(parseStack(`Error: x\n    at ${text}`)).toEqual([{ function: name, file, line, column }]);
});

test('finds the source location of a real eval call', () => {
  // biome-ignore lint/security/noGlobalEval: its frame is what is tested
  expect(stackTrace(thrownBy(() => eval('null.x')))[0]).toMatchObject({
    function: 'eval',
    file: import.meta.filename,
  });
});

test.each(['boom\n    at fake (x.js:1:1)', 'boom\n    at fake (x.js:1:1)\nmore', 'connect 127.0.0.1:5432'])(
  'does not mistake the message %j for a stack frame',
  (message) => {
    const error = new Error(message);
    const { error: node } = toReport(wrap(error, 'outer'));
    for (const frames of [stackTrace(error), parseStack(node.stack), parseStack(node.cause.stack)]) {
      expect(frames[0].file).toBe(import.meta.filename);
    }
  },
);

test('parseStack skips a quoted stack and prose', () => {
  const text =
    'Error: child said\n    at fake (x.js:1:1)\nexit 1 at 127.0.0.1:5432\n    at least once\n    at real (/a.js:2:3)';
  expect(parseStack(text)).toEqual([{ function: 'real', file: '/a.js', line: 2, column: 3 }]);
});

test('stackTrace takes the innermost error that has frames', () => {
  const origin = () => new Error('middle', { cause: 'no frames here' });
  expect(stackTrace(wrap(origin(), 'outer'))[0].function).toBe('origin');
  expect(stackTrace('text')).toEqual([]);
});

test('parseStack never throws, and returns integer line and column numbers', () => {
  const pieces = fc.constantFrom(
    '\n    at ',
    'async ',
    'eval at ',
    ' (',
    ')',
    ':1',
    ':',
    'file://',
    '%',
    '/',
    'x',
    '<anonymous>',
  );
  fc.assert(
    fc.property(
      fc.oneof(
        fc.array(pieces, { maxLength: 30 }).map((parts) => parts.join('')),
        fc.anything(),
      ),
      (text) =>
        parseStack(text).every(
          ({ file, line, column }) => typeof file === 'string' && Number.isInteger(line + column),
        ),
    ),
    { seed: 1, numRuns: 3000 },
  );
});
