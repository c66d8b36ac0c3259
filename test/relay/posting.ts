// Helpers that post reports to a relay, as a browser would.
import { toReport } from 'errhub';
import { reportHandler } from 'errhub/backend';
import { fetchRelay } from 'errhub/relay';

const stackAt = (...places) => ['Error: x', ...places].join('\n    at ');
export const nodeAt = (...places) => ({ name: 'Error', message: 'x', stack: stackAt(...places) });
export const posted = (fields) => ({
  ...toReport('x', { $request: { url: 'https://shop.example/cart' } }),
  page: { release: '1.4.0' },
  ...fields,
});

export function sink() {
  const reports = [];
  return { reports, handler: reportHandler({ name: 'test', write: (report) => reports.push(report) }) };
}

export function relayWith(options, { reports, handler } = sink()) {
  const relay = fetchRelay(handler, options);
  const post = (body, init) =>
    relay(
      new Request('https://shop.example/errors', {
        method: 'POST',
        body: typeof body === 'object' ? JSON.stringify(body) : body,
        ...init,
      }),
    );
  return { reports, post };
}
