import { type Backend, type DeliveryHandlerOptions, deliveryHandler } from 'errhub';

/**
 * Creates a backend for a vendor such as Sentry. This is `deliveryHandler` with one extra rule for reports
 * that a browser posted to this server.
 *
 * A browser report is sent like a report that another process left in the on-disk queue. It keeps its own
 * release, and it does not get the current user, request and breadcrumbs of the server's SDK client.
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
 * Returns an object that inherits from `original` and overrides the members in `changes`. Backends use this
 * to change how an SDK client behaves for one event, without modifying the real client.
 */
export function withOverrides<T extends object>(original: T, changes: Partial<T>): T {
  return Object.assign(Object.create(original), changes);
}
