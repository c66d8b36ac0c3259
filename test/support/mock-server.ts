import { startMockServer } from '../../examples/mock-server.js';
import { whenTestFinished } from './child.js';

export { closedPort } from '../../examples/mock-server.js';

/**
 * Starts a mock server for one test. It responds with each of `faults` in turn, and then accepts requests.
 */
export async function mockServer(vendor, ...faults) {
  const server = await startMockServer(vendor);
  server.fault = () => faults.shift();
  whenTestFinished(server.close);
  return server;
}

/** Source code for a backend that posts to `url` with fetch. */
export function webhookSource(url, options = {}) {
  return `deliveryHandler({ name: 'webhook', ...${JSON.stringify(options)}, async send(report, { signal }) {
    const response = await fetch('${url}', { method: 'POST', body: JSON.stringify(report), signal });
    await response.arrayBuffer();
    if (!response.ok) throw DeliveryError.fromStatus(response.status, response.headers.get('retry-after'));
  } })`;
}
