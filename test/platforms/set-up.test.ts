import { noopHandler } from 'errhub';
import * as forLambda from 'errhub/lambda';
import * as forNest from 'errhub/nestjs';
import * as forNext from 'errhub/next';
import { expect, test } from 'vitest';

const unknownNest = { getHttpAdapter: () => ({ getType: () => 'express' }) };

test.each([
  [() => forLambda.reportErrors(() => {}), /handler must be/],
  [() => forLambda.reportErrors(noopHandler), /fn must be a function/],
  [() => forLambda.reportErrors(noopHandler, () => {}, { timeoutMs: 1 }), /unknown option timeoutMs/],
  [() => forNext.reportErrors(), /handler must be/],
  [() => forNest.reportErrors(noopHandler, Promise.resolve()), /app must be a Nest application/],
  [() => forNest.reportErrors(noopHandler, unknownNest), /version of Nest is not supported/],
])('an invalid argument is rejected at set-up: %#', async (setUp, message) => {
  await expect((async () => setUp())()).rejects.toThrow(message);
});
