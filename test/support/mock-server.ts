import { startMockServer } from '../../examples/mock-server.js';
import { whenTestFinished } from './child.js';

export { closedPort } from '../../examples/mock-server.js';

/** A mock server that lasts for one test. It answers with `faults` in turn, and then accepts. */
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
