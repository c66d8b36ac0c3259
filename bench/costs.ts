// What the middleware, breadcrumbs and the throttle cost.
import { addBreadcrumb, runWithContext } from 'errhub';
import { inChild, interleaved, printTable, timed } from './measure.js';

async function middleware(): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const framework of ['http', 'express', 'fastify', 'koa', 'hono']) {
    const { plain, watched, sentry } = await interleaved(5, {
      plain: () => inChild<number>('serve', framework, 'plain'),
      watched: () => inChild<number>('serve', framework, 'errhub'),
      sentry: () => inChild<number>('serve', framework, 'sentry'),
    });
    rows.push([framework, plain, watched, sentry]);
  }
  printTable(
    'A request that succeeds',
    ['Framework', 'µs without', 'µs with errhub', 'µs with Sentry'],
    rows,
  );
}

async function breadcrumbs(): Promise<void> {
  const note = timed(100_000, (orderId) =>
    addBreadcrumb('cart priced', { orderId, currency: 'EUR', total: 19.99 }),
  );
  const { inScope, outside } = await interleaved(15, {
    inScope: () => runWithContext({}, note),
    outside: note,
  });
  printTable('`addBreadcrumb` with three fields', ['µs in a scope', 'µs outside'], [[inScope, outside]]);
}

async function throttle(): Promise<void> {
  const rows: number[][] = [];
  for (const count of [100_000, 1_000_000]) rows.push([count, ...(await inChild<number[]>('storm', count))]);
  printTable('Rate limiting, when every error is in a new group', ['Errors', 's', 'Peak MiB'], rows);
}

export async function costs(): Promise<void> {
  await middleware();
  await breadcrumbs();
  await throttle();
}
