// Sending through the program's client: its callbacks, user, metadata and breadcrumbs apply to our events.
import type { Client, Event, OnErrorCallback } from '@bugsnag/js';
import { type Backend, fromReport, type Report } from 'errhub';
import { sayChanged } from 'errhub/backend';
import { overriding, vendorBackend } from '../vendors/backend.js';
import { HANDOVER_MS, ReportedErrors } from '../vendors/duplicates.js';
import { exceptionsOf, exceptionsWithSource } from '../vendors/event.js';
import type { BackendSettings } from '../vendors/set-up.js';
import { deliver } from './deliver.js';
import { fill, finish, type Origins } from './event.js';

/** The private members that are used, of @bugsnag/js 7 to 9. */
export interface FullClient extends Client {
  Client: { prototype: FullClient };
  _config: {
    apiKey: string;
    endpoints: { notify: string };
    releaseStage?: string;
    appVersion?: string;
    sendCode?: boolean;
  };
  /** `e` holds the `onError` callbacks. */
  _cbs: { e: OnErrorCallback[] };
  _user: object;
  _context: string | undefined;
  _metadata: object;
  _breadcrumbs: unknown[];
  /** Holds the clone that a framework plugin makes for each request. */
  _clientContext?: { getStore(): FullClient | undefined };
  /** Only on the `Bugsnag` object, which passes its calls on to this one. */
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
      const source = captured ?? overriding(client, { _user: {}, _context: undefined, _breadcrumbs: [] });
      const exceptions = client._config.sendCode
        ? exceptionsWithSource(report, spooledBy, settings.deployment.release)
        : exceptionsOf(report);
      let origins: Origins = new Map();
      const first = (event: Event): void => {
        Object.assign(event, { originalError: error });
        origins = fill(event, report, exceptions, spooledBy);
      };
      const _cbs = { ...source._cbs, e: [first, ...callbacksFor(report, source, client)] };
      // A client's own methods are bound to it, or to the clone of whichever request is current.
      const { notify, _notify } = client.Client.prototype;
      const sender = overriding(source, { notify, _notify, _cbs, _breadcrumbs: [...source._breadcrumbs] });
      return deliver(sender, signal, (event) => finish(event, report, origins));
    },
  });

  async function shouldSend(event: Event): Promise<boolean> {
    const { type } = (event as unknown as { _handledState: { severityReason: { type: string } } })
      ._handledState.severityReason;
    const waitMs = type === 'unhandledErrorMiddleware' ? HANDOVER_MS : 0;
    if (!(await reported.isDuplicate(event.originalError, waitMs, backend))) return true;
    // This never settles: once its event is dealt with, the SDK's crash hook would print it unredacted and exit.
    return type.startsWith('unhandled') && crashes.has(event.originalError) ? new Promise(() => {}) : false;
  }
  // Not `addOnError`, which within a request would reach only that request's clone.
  client._cbs.e.unshift((event) => (event.getMetadata('errhub') ? undefined : (shouldSend(event) as never)));
  return backend;
}

/** The callbacks of `source`, which is the `root` client or a request's clone of it, that apply to a report. */
function callbacksFor(report: Report, source: FullClient, root: FullClient): OnErrorCallback[] {
  // A framework plugin puts one in front of its clone's, which adds the request and its body unredacted.
  const start = report.request ? source._cbs.e.findIndex((callback) => root._cbs.e.includes(callback)) : 0;
  return source._cbs.e.slice(Math.max(start, 0)).filter((callback) => !readsSource(callback));
}

/** The SDK's source plugin would read a file for each frame, for lines that are then replaced. In 7 to 9 it has no name. */
function readsSource(callback: OnErrorCallback): boolean {
  return String(callback).includes('loadSurroundingCode');
}

/** The client as it is at `handle`. By the time of the send, the program may have moved on to another user. */
function snapshotOf(client: FullClient): FullClient {
  const { _user, _context, _metadata, _breadcrumbs } = client;
  return overriding(client, {
    _user,
    _context,
    _metadata: { ..._metadata },
    _breadcrumbs: [..._breadcrumbs],
  });
}
