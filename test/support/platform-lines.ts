import { PassThrough } from 'node:stream';
import { handle, wrap } from 'errhub';
import { consoleHandler } from 'errhub/console';

export const traceId = '4bf92f3577b34da6a3ce929d0e0e4736';
export const spanId = '00f067aa0ba902b7';

export const CONTEXT = {
  service: 'shop',
  orderId: 7,
  $user: { id: 7, name: 'Ann', email: 'ann@example.com' },
  $tags: { plan: 'gold' },
  $request: { method: 'POST', url: '/orders/7', headers: { host: 'shop.example', 'user-agent': 'curl' } },
  $trace: { traceId, spanId },
};

const decline = () => Object.assign(new TypeError('declined'), { code: 402 });
const charge = (error) => wrap(error, 'charge card');
export const failure = () => charge(decline());

/** Returns the parsed JSON line that `consoleHandler` prints in the given format. */
export function lineOf(format, error = failure(), context = CONTEXT, options = {}) {
  const stream = new PassThrough();
  handle(consoleHandler({ format, stream, ...options }), error, context);
  return JSON.parse(stream.read());
}
