import { type Backend, type DeliveryHandlerOptions, deliveryHandler } from 'errhub';

/**
 * `deliveryHandler` for a vendor. A page's report is sent as one from the spool is: under its own release, and
 * without the user, request and breadcrumbs that this process's SDK has at the moment.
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

/** An object that is `original` in all but `changes`. A call through it leaves the original as it was. */
export function overriding<T extends object>(original: T, changes: Partial<T>): T {
  return Object.assign(Object.create(original), changes);
}
