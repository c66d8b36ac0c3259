// Tests JavaScript engines other than V8, with stack traces in the formats of Firefox and Safari.
import { parseStack, stackTrace, toReport, wrap } from 'errhub';
import { framesOf } from 'errhub/backend';
import { expect, test } from 'vitest';
import { startNode } from '../support/child.js';

const APP = 'https://shop.example:8443/node_modules/@scope/app.js';
const at = (name, line, column) => ({ ...(name && { function: name }), file: APP, line, column });
const nowhere = (name) => ({ ...(name && { function: name }), file: '<anonymous>', line: 0, column: 0 });

const STACKS = [
  [
    'Firefox',
    `charge@${APP}:12:9\npay/<@${APP}:20:5\nasync*checkout@${APP}:31:11\npromise callback*@${APP}:40:1\n@${APP} line 4 > eval:1:7\n`,
    [
      at('charge', 12, 9),
      at('pay/<', 20, 5),
      at('checkout', 31, 11),
      at(undefined, 40, 1),
      at(undefined, 4, 0),
    ],
  ],
  [
    'Safari',
    `charge@${APP}:12:9\nforEach@[native code]\n${APP}:20:5\n[native code]\neval code\neval@\nmodule code@${APP}:40:1`,
    [
      at('charge', 12, 9),
      nowhere('forEach'),
      at(undefined, 20, 5),
      nowhere(),
      nowhere('eval'),
      nowhere('eval'),
      at('module code', 40, 1),
    ],
  ],
  [
    'Firefox or Safari, with functions named by an object key',
    `@shop/pay@${APP}:1:2\non: click@${APP}:3:4\nGET /a/*@${APP}:5:6\nf@data:text/javascript,f({a: 1}):1:7`,
    [
      at('@shop/pay', 1, 2),
      at('on: click', 3, 4),
      at('GET /a/*', 5, 6),
      { function: 'f', file: 'data:text/javascript,f({a: 1})', line: 1, column: 7 },
    ],
  ],
  [
    'Firefox or Safari, through WebAssembly',
    `charge@${APP}:1:2\n0@<?>:wasm-function[0]\n@${APP} line 15 > WebAssembly.Module:wasm-function[0]:0x1e\n@${APP}:3:4`,
    [at('charge', 1, 2), nowhere('0'), nowhere(), at(undefined, 3, 4)],
  ],
  [
    'Safari, with only anonymous functions',
    `https://shop.example/a.js:1:2`,
    [{ file: 'https://shop.example/a.js', line: 1, column: 2 }],
  ],
];

test.each(STACKS)('parses a stack from %s, also in a report', (_, stack, frames) => {
  const error = Object.assign(new TypeError('two\nlines'), { stack });
  const node = toReport(wrap(error, 'pay')).error.cause;
  expect([parseStack(stack), stackTrace(error)]).toEqual([frames, frames]);
  expect(framesOf(node)).toMatchObject(frames);
  expect(node.stack).toMatch(/^TypeError: two\nlines\n {4}at /);
});

test.each([
  'Error: mail ann@shop.example:25:1',
  'TypeError: no load@https://shop.example/a.js:1:2',
  'error: mail ann@shop.example:25:1',
  'ann@shop.example',
  'Error: to\nann@',
  'connect db@10.0.0.1:5432',
])('%j has no frames', (text) => {
  expect(parseStack(text)).toEqual([]);
});

test('without Error.captureStackTrace, stacks still start at the caller', async () => {
  const code = `delete Error.captureStackTrace;
    const { joinErrors, toError, withStack, wrap } = await import('errhub');
    const caller = () => [wrap('x', 'y'), withStack('x'), toError('x'), joinErrors('a', 'b')];
    console.log(JSON.stringify(caller().map(({ stack }) => ({ stack }))));`;
  const errors = JSON.parse((await startNode(['--input-type=module', '-e', code]).ended).stdout);
  expect(errors.map(({ stack }) => [stack.split(':')[0], parseStack(stack)[0].function])).toEqual(
    ['Error', 'NonError', 'NonError', 'AggregateError'].map((name) => [name, 'caller']),
  );
});
