// A small shop that meets real failures. demo.ts runs it, with the vendors' addresses in its environment.
import { createWriteStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import {
  addBreadcrumb,
  compositeHandler,
  handle,
  handlerWith,
  installCrashHooks,
  recordRequests,
  runWithContext,
  wrap,
} from 'errhub';
import { airbrakeHandler } from 'errhub/airbrake';
import { bugsnagHandler } from 'errhub/bugsnag';
import { consoleHandler } from 'errhub/console';
import { rollbarHandler } from 'errhub/rollbar';
import { sentryHandler } from 'errhub/sentry';

const { SENTRY_DSN, BUGSNAG_URL, ROLLBAR_URL, AIRBRAKE_URL, PAYMENTS_URL, LOG_FILE } = process.env;
const key = '0123456789abcdef0123456789abcdef';

const handler = handlerWith(
  compositeHandler(
    consoleHandler({ format: 'pretty' }),
    LOG_FILE && consoleHandler({ format: 'json', stream: createWriteStream(LOG_FILE) }),
    SENTRY_DSN && sentryHandler({ dsn: SENTRY_DSN }),
    BUGSNAG_URL && bugsnagHandler({ apiKey: key, endpoint: BUGSNAG_URL }),
    ROLLBAR_URL && rollbarHandler({ accessToken: key, endpoint: ROLLBAR_URL }),
    AIRBRAKE_URL && airbrakeHandler({ projectId: 1, projectKey: key, endpoint: AIRBRAKE_URL }),
  ),
  { service: 'shop' },
);
installCrashHooks(handler);
recordRequests();

interface Order {
  id: number;
  items: string[];
}

async function loadDiscounts(): Promise<string> {
  try {
    return await readFile('discounts.json', 'utf8');
  } catch (error) {
    handle(handler, wrap(error, 'load discounts'), { $severity: 'warning' });
    return '[]';
  }
}

async function charge(order: Order): Promise<void> {
  const url = `${PAYMENTS_URL}/charge?api_key=${key}`;
  try {
    await fetch(url, { method: 'POST', body: JSON.stringify(order) });
  } catch (error) {
    throw wrap(error, 'charge card', { url });
  }
}

function printReceipt(order: Order & { address?: { city: string } }): void {
  console.log((order.address as { city: string }).city);
}

const order: Order = { id: 1042, items: ['teapot'] };
await loadDiscounts();
await runWithContext({ orderId: order.id, $user: { id: 'u7' } }, async () => {
  addBreadcrumb('cart priced', { items: order.items.length, total: 39.98 });
  await charge(order).catch((error) => handle(handler, error));
  // The bug that nobody catches: this order has no address.
  setTimeout(() => printReceipt(order));
});
