// Compiled, not run. Each `@ts-expect-error` line must be refused, and all others accepted.
import type { IncomingMessage } from 'node:http';
import { Notifier } from '@airbrake/node';
import { expect as jestExpect } from '@jest/globals';
import * as Sentry from '@sentry/node';
import {
  annotate,
  attachment,
  type Context,
  compositeHandler,
  defineError,
  deliveryHandler,
  findCause,
  type Handler,
  handle,
  handleRecover,
  must,
  type Report,
  TestHandler,
  wrap,
} from 'errhub';
import { airbrakeHandler } from 'errhub/airbrake';
import { type Logger, logHandler } from 'errhub/logger';
import { matchers } from 'errhub/matchers';
import { rollbarHandler } from 'errhub/rollbar';
import { sentryHandler } from 'errhub/sentry';
import Rollbar from 'rollbar';
import { expect, expectTypeOf } from 'vitest';

declare const caught: unknown;
declare const maybe: Error | undefined;
declare const request: IncomingMessage;
declare const order: Order;
interface Order {
  id: number;
}
class QuotaError extends Error {
  limit = 1;
}
const handler = new TestHandler();

expectTypeOf(wrap(caught, 'x')).toEqualTypeOf<Error>();
expectTypeOf(wrap(maybe, 'x')).toEqualTypeOf<Error | undefined>();
expectTypeOf(wrap(null, 'x')).toEqualTypeOf<undefined>();
expectTypeOf(annotate(new QuotaError(), {})).toEqualTypeOf<QuotaError>();
expectTypeOf(findCause(caught, QuotaError)).toEqualTypeOf<QuotaError | undefined>();
expectTypeOf(findCause(caught, (cause): cause is string => typeof cause === 'string')).toEqualTypeOf<
  string | undefined
>();
expectTypeOf(must(1 as number | Error)).toEqualTypeOf<number>();
expectTypeOf(handleRecover(handler, async () => 1)).toEqualTypeOf<Promise<number | undefined>>();
expectTypeOf(handleRecover(handler, () => 1)).toEqualTypeOf<number | undefined>();

handle(handler, caught, order);
handle(handler, caught, { order, level: 5, $request: request, $severity: 'warning' });
handle(handler, caught, { $request: new Request('http://127.0.0.1') });
// @ts-expect-error not a severity
handle(handler, caught, { $severity: 'warn' });
export const loose: Context[] = [
  { $user: null, $tags: { plan: null }, $fingerprint: ['http', 503] },
  { $tags: order, $fingerprint: 7 },
];

const OutOfStock = defineError<{ sku: string }>('OutOfStock');
expectTypeOf(
  new OutOfStock({ context: { sku: 'A', $severity: 'info' } }).context.sku,
).toEqualTypeOf<string>();
expectTypeOf(findCause(caught, OutOfStock)?.context.sku).toEqualTypeOf<string | undefined>();
export class Untyped extends defineError('Untyped') {}
new Untyped();
// @ts-expect-error the wrong type
new OutOfStock({ context: { sku: 1 } });
// @ts-expect-error the context is required
new OutOfStock();

const status = attachment<number>('status');
expectTypeOf(status.get(caught)).toEqualTypeOf<number | undefined>();
// @ts-expect-error the wrong type
status.withLast(caught, '404');

export const logger: Logger = console;
export const all: Handler = compositeHandler(
  logHandler(console),
  process.env.DSN && sentryHandler({ dsn: process.env.DSN }),
  sentryHandler({ client: Sentry.getClient(), retries: 1 }),
  rollbarHandler({ client: new Rollbar() }),
  airbrakeHandler({ client: new Notifier({ projectId: 1, projectKey: 'k' }) }),
);
// @ts-expect-error a DSN or a client, not both
sentryHandler({ dsn: 'x', client: Sentry.getClient() ?? ({} as Sentry.NodeClient) });

expect.extend(matchers);
jestExpect.extend(matchers);
expect(handler).not.toHaveHandled(QuotaError, { id: 1 });
jestExpect(handler).toHaveHandled(/x/);
expect(handler).toHaveHandled({ code: 'X' }, expect.objectContaining({ id: 1 }));
jestExpect(handler).toHaveHandled(jestExpect.objectContaining({ code: 'X' }));
// @ts-expect-error a number matches no error
expect(handler).toHaveHandled(404);

// A backend gets a report that has a group. A report that the program builds itself needs none.
deliveryHandler({ name: 'groups', send: async (report) => void report.group.length });
export const handMade: Report = {
  id: '',
  time: '',
  severity: 'error',
  unhandled: false,
  name: 'Error',
  message: '',
  context: {},
  error: { name: 'Error', message: '' },
};
