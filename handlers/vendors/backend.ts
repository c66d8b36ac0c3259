import { type Backend, type DeliveryHandlerOptions, deliveryHandler } from 'errhub';

/**
 * Creates a backend: a handler that queues reports and sends them to a service such as Sentry, with retries.
 *
 * A report that a browser posted to this server gets the same treatment as an unsent report that another
 * process left on disk. It keeps its own release, and it does not get the current user, request and
 * breadcrumbs of the server's SDK client.
 */
export function vendorBackend<Captured>(options: DeliveryHandlerOptions<Captured>): Backend {
  return deliveryHandler<Captured>({
    ...options,
    send(report, sendOptions) {
      if (!report.page) return options.send(report, sendOptions);
      const spooledBy = { ...(sendOptions.spooledBy ?? options.deployment), release: report.page.release };
      return options.send(report, { ...sendOptions, captured: undefined, spooledBy });
    },
  });
}

/**
 * Returns an object that inherits from `original` and overrides the members in `changes`. errhub uses this to
 * change how an SDK client, such as Sentry's, behaves for one event, without modifying the real client.
 */
export function withOverrides<T extends object>(original: T, changes: Partial<T>): T {
  return Object.assign(Object.create(original), changes);
}
