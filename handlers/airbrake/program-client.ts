// Sends reports through the application's own Airbrake client. That client's filters, context and history
// (breadcrumbs) apply to errhub's events.
import { type Backend, DeliveryError } from 'errhub';
import { pendingReport } from 'errhub/backend';
import { vendorBackend, withOverrides } from '../vendors/backend.js';
import { DUPLICATE_WAIT_MS, ReportedErrors } from '../vendors/duplicates.js';
import { observeResponse } from '../vendors/observe-response.js';
import { withWorkingDirectory } from '../vendors/process.js';
import type { BackendSettings, Deployment } from '../vendors/set-up.js';
import { checkResponse, deliver, watchLimit } from './deliver.js';
import { bytesLeftIn } from './limits.js';
import { joinHistory, type Notice, toNotice, withoutArguments } from './notice.js';
import { type Client, type Filter, filtersOf, type Sdk } from './sdk.js';

export function throughProgramClient(sdk: Sdk, client: Client, settings: BackendSettings): Backend {
  const reported = new ReportedErrors();
  const limitedForMs = watchLimit(settings.destination);
  const backend = vendorBackend({
    ...settings,
    keepError: false,
    capture(error) {
      reported.add(error);
      return sdk.contextOf(client);
    },
    async send(report, { captured = {}, spooledBy }) {
      const retryAfterMs = limitedForMs();
      // A fatal report is sent even during a rate limit, because a crashing process cannot wait for it to
      // end.
      if (retryAfterMs > 0 && report.severity !== 'fatal') {
        throw new DeliveryError('the client is rate limited', { retryAfterMs });
      }
      const notice = toNotice(report);
      const history = joinHistory(notice.context.history ?? [], captured.history ?? [], bytesLeftIn(notice));
      const context = {
        ...captured,
        ...notice.context,
        action: captured.action ?? notice.context.action,
        history,
      };
      const getResponse = observeResponse((request) => request.path.includes('/notices'));
      const outcome = await notify(sdk, client, { ...notice, context }, spooledBy, report.release);
      if (outcome === 'discarded') return outcome;
      if (outcome.unsent) await deliver({ url: settings.destination }, outcome.unsent);
      else checkResponse(await getResponse(), outcome.failure);
      return undefined;
    },
  });
  dropDuplicates(sdk, client, reported, backend);
  return backend;
}

/**
 * Runs an event through the filters of the application's Airbrake client. The client also sends the event if
 * the application configured a custom `request` or `reporter` option. Otherwise the event is returned as
 * `unsent`, and the caller posts it.
 */
async function notify(
  sdk: Sdk,
  client: Client,
  { errors, context, ...rest }: Notice,
  spooledBy: Deployment | undefined,
  defaultRelease: string | undefined,
): Promise<'discarded' | { unsent?: Notice; failure?: unknown }> {
  const { fields } = sdk;
  let passed = false;
  const first: Filter = (notice) => ({ ...notice, errors, context });
  const last: Filter = (notice) => {
    passed = true;
    if (spooledBy) {
      const { environment = notice.context.environment, release } = spooledBy;
      Object.assign(notice.context, { environment, version: release });
    }
    notice.context.version ??= defaultRelease;
    return withoutArguments(notice);
  };
  const options = client[fields.options] as { request?: unknown; reporter?: unknown };
  const isCustom = Boolean(options.request ?? options.reporter);
  const sender = withOverrides(client, {
    [fields.filters]: [first, ...filtersOf(sdk, client), last],
    // Replace the SDK's default transport with one that only returns the event. The default one does not
    // handle status 420, and it times the pause after a 429 with the system clock, which can be set back.
    [fields.options]: isCustom
      ? options
      : { ...options, reporter: (notice: Notice) => Promise.resolve(notice) },
  });
  try {
    const notice = await withWorkingDirectory(() => sender.notify({ ...rest, error: { noStack: true } }));
    if (!passed) return 'discarded';
    return isCustom ? { failure: notice?.error } : { unsent: notice };
  } catch (cause) {
    const reason = passed ? 'the notice is too large' : 'a filter of the client threw';
    throw new DeliveryError(reason, { retry: false, cause });
  }
}

/**
 * Stops the application's Airbrake client from sending an error that errhub also reports.
 *
 * An Airbrake filter cannot do this, because filters are synchronous and do not receive the original error.
 * So this function wraps `notify` to get the error, and wraps `sendNotice` to delay or drop the event.
 */
function dropDuplicates({ fields }: Sdk, client: Client, reported: ReportedErrors, backend: Backend): void {
  const { notify } = client;
  const sendNotice = client[fields.sendNotice] as (notice: Notice) => Promise<Notice>;
  let thrown: unknown;

  client.notify = function (this: Client, input) {
    thrown = typeof input === 'object' && input !== null && 'error' in input ? input.error : input;
    try {
      return notify.call(this, input);
    } finally {
      thrown = undefined;
    }
  };
  client[fields.sendNotice] = function (this: Client, notice: Notice): Promise<Notice> {
    if (notice.context.reportId) return sendNotice.call(this, notice);
    const isPending = pendingReport(thrown) !== undefined;
    const isFromPlugin = notice.context.component === 'express' || notice.context.component === 'hapi';
    const sent = reported
      .isDuplicate(thrown, isPending || isFromPlugin ? DUPLICATE_WAIT_MS : 0, backend)
      .then((isDuplicate) => (isDuplicate ? notice : sendNotice.call(this, notice)))
      .catch((error) => Object.assign(notice, { error }));
    // If errhub's HTTP middleware has caught this error but has not yet decided whether to report it, resolve
    // immediately to avoid a deadlock. The application may await this promise before it sends its HTTP
    // response, and the middleware decides only after that response.
    return isPending ? Promise.resolve(notice) : sent;
  };
}
