import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { noopHandler } from 'errhub';
import * as forLambda from 'errhub/lambda';
import * as forNest from 'errhub/nestjs';
import * as forNext from 'errhub/next';
import { expect, test } from 'vitest';
import { root } from '../support/child.js';

const unknownNest = { getHttpAdapter: () => ({ getType: () => 'express' }) };

test.each([
  [() => forLambda.reportErrors(() => {}), /handler must be/],
  [() => forLambda.reportErrors(noopHandler), /fn must be a function/],
  [() => forLambda.reportErrors(noopHandler, () => {}, { timeoutMs: 1 }), /unknown option timeoutMs/],
  [() => forNext.reportErrors(), /handler must be/],
  [() => forNest.reportErrors(noopHandler, Promise.resolve()), /app must be a Nest application/],
  [() => forNest.reportErrors(noopHandler, unknownNest), /version of Nest is not supported/],
])('a mistake is named at set-up: %#', async (setUp, message) => {
  await expect((async () => setUp())()).rejects.toThrow(message);
});

test('each sample for a host is part of the example that its first line names', () => {
  const read = (path) => readFileSync(join(root, path), 'utf8');
  const docs = read('docs/hosts.md') + read('docs/http.md');
  const samples = [...docs.matchAll(/^```(?:typescript|tsx)\n([^\n]*)\n(.*?)^```/gms)];
  expect(samples).not.toEqual([]);
  for (const [, comment, code] of samples) expect(read(comment.replace('// ', ''))).toContain(code);
});
