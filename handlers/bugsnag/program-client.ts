// Sends reports through the application's own Bugsnag client. That client's callbacks, user, metadata and
// breadcrumbs apply to errhub's events.
import type { Client, Event, OnErrorCallback } from '@bugsnag/js';
import { type Backend, fromReport, type Report } from 'errhub';
import { sayChanged } from 'errhub/backend';
import { vendorBackend, withOverrides } from '../vendors/backend.js';
import { DUPLICATE_WAIT_MS, ReportedErrors } from '../vendors/duplicates.js';
import { exceptionsOf, exceptionsWithSource } from '../vendors/event.js';
import type { BackendSettings } from '../vendors/set-up.js';
import { deliver } from './deliver.js';
import { fillEvent, finalizeEvent, type Origins } from './event.js';

/** A Bugsnag client with the private members that errhub uses. They exist in `@bugsnag/js` 7 to 9. */
export interface FullClient extends Client {
  Client: { prototype: FullClient };
  _config: {
    apiKey: string;
    endpoints: { notify: string };
    releaseStage?: string;
    appVersion?: string;
    sendCode?: boolean;
  };
  /** The client's registered callbacks. `e` is the list of `onError` callbacks. */
  _cbs: { e: OnErrorCallback[] };
  _user: object;
  _context: string | undefined;
  _metadata: object;
  _breadcrumbs: unknown[];
  /**
   * Bugsnag's framework plugins, such as the one for Express, clone the client for each HTTP request. This
   * `AsyncLocalStorage` holds the clone for the current request.
   */
  _clientContext?: { getStore(): FullClient | undefined };
  /** The real client. Only the static `Bugsnag` object has this property, and it forwards all calls to it. */
  _client?: FullClient | null;
}

export function throughProgramClient(client: FullClient, settings: BackendSettings): Backend {
  if (client._config.sendCode && !client._cbs.e.some(readsSource)) {
    sayChanged('@bugsnag/js', 'it may read the files that a report names. Set its sendCode to false');
  }
  const [reported, crashes] = [new ReportedErrors(), new ReportedErrors()];
  const backend = vendorBackend({
    ...settings,
    capture(error, context) {
      reported.add(error);
      if (context?.$unhandled && /^(uncaughtException|unhandledRejection)$/.test(context.origin))
        crashes.add(error);
      return snapshotOf(client._clientContext?.getStore() ?? client);
    },
    send(report, { error = fromReport(report), signal, captured, spooledBy }) {
      const source = captured ?? withOverrides(client, { _user: {}, _context: undefined, _breadcrumbs: [] });
      const exceptions = client._config.sendCode
        ? exceptionsWithSource(report, spooledBy, settings.deployment.release)
        : exceptionsOf(report);
      let origins: Origins = new Map();
      const first = (event: Event): void => {
        Object.assign(event, { originalError: error });
        origins = fillEvent(event, report, exceptions, spooledBy);
      };
      const _cbs = { ...source._cbs, e: [first, ...callbacksFor(report, source, client)] };
      // Take Bugsnag's methods from the prototype, so that their `this` is `sender`, a modified view of the
      // client for this one event. The methods on the instance are bound to the real client, or to the clone
      // of it that Bugsnag made for the current request.
      const { notify, _notify } = client.Client.prototype;
      const sender = withOverrides(source, { notify, _notify, _cbs, _breadcrumbs: [...source._breadcrumbs] });
      return deliver(sender, signal, (event) => finalizeEvent(event, report, origins));
    },
  });

  async function shouldSend(event: Event): Promise<boolean> {
    const { type } = (event as unknown as { _handledState: { severityReason: { type: string } } })
      ._handledState.severityReason;
    const waitMs = type === 'unhandledErrorMiddleware' ? DUPLICATE_WAIT_MS : 0;
    if (!(await reported.isDuplicate(event.originalError, waitMs, backend))) return true;
    // errhub reports this error too, so Bugsnag's own event is dropped. If the error is crashing the process
    // and errhub is handling that crash, return a promise that never settles. Otherwise Bugsnag's crash
    // handler would continue, print the unredacted error and exit the process.
    return type.startsWith('unhandled') && crashes.has(event.originalError) ? new Promise(() => {}) : false;
  }
  // Add an `onError` callback that drops Bugsnag's own event for an error that errhub also reports. It goes
  // directly into the client's list, because during an HTTP request `addOnError` would add it only to
  // Bugsnag's per-request clone of the client.
  client._cbs.e.unshift((event) => (event.getMetadata('errhub') ? undefined : (shouldSend(event) as never)));
  return backend;
}

/**
 * Returns the `onError` callbacks to run for a report. `root` is the application's Bugsnag client, and
 * `source` is either that client or its clone for one request.
 */
function callbacksFor(report: Report, source: FullClient, root: FullClient): OnErrorCallback[] {
  // If the report has its own request data, skip the leading callbacks that exist only on Bugsnag's
  // per-request clone of the client (`source`). Bugsnag's framework plugins put a callback there that adds
  // the unredacted request and its body.
  const start = report.request ? source._cbs.e.findIndex((callback) => root._cbs.e.includes(callback)) : 0;
  return source._cbs.e.slice(Math.max(start, 0)).filter((callback) => !readsSource(callback));
}

/**
 * Returns whether `callback` is the Bugsnag plugin that adds source code to stack frames. errhub skips that
 * plugin, because it reads a file for each frame and errhub replaces those lines anyway. The callback has no
 * name in Bugsnag 7 to 9, so it is recognized by its source text.
 */
function readsSource(callback: OnErrorCallback): boolean {
  return String(callback).includes('loadSurroundingCode');
}

/**
 * Copies the client's user, context, metadata and breadcrumbs at the time the error is handled. The report is
 * sent later, when the application may already have set a different user.
 */
function snapshotOf(client: FullClient): FullClient {
  const { _user, _context, _metadata, _breadcrumbs } = client;
  return withOverrides(client, {
    _user,
    _context,
    _metadata: { ..._metadata },
    _breadcrumbs: [..._breadcrumbs],
  });
}
