// A backend of your own. deliveryHandler adds the queue, timeouts, retries, redaction and spool.
import { type Backend, DeliveryError, type DeliveryOptions, deliveryHandler } from 'errhub';

export function webhookHandler(url: string, options?: DeliveryOptions): Backend {
  return deliveryHandler({
    ...options,
    name: 'webhook',
    destination: url,
    async send(report, { signal }) {
      const response = await fetch(url, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(report),
        signal,
      });
      await response.arrayBuffer();
      if (!response.ok) throw DeliveryError.fromStatus(response.status, response.headers.get('retry-after'));
    },
  });
}
