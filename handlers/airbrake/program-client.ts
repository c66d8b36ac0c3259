// Sending through the program's client: its filters, context and history apply to our notices.
import { type Backend, DeliveryError } from 'errhub';
import { pendingReport } from 'errhub/backend';
import { overriding, vendorBackend } from '../vendors/backend.js';
import { HANDOVER_MS, ReportedErrors } from '../vendors/duplicates.js';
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
      // A dying process has no time to sit out a pause.
      if (retryAfterMs > 0 && report.severity !== 'fatal') {
        throw new DeliveryError('the client is rate limited', { retryAfterMs });
      }
      const notice = toNotice(report);
      const history = joinHistory(notice.context.history ?? [], captured.history ?? [], bytesLeftIn(notice));
      const context = { ...captured, ...notice.context, history };
      const getResponse = observeResponse((request) => request.path.includes('/notices'));
      const outcome = await notify(sdk, client, { ...notice, context }, spooledBy);
      if (outcome === 'discarded') return outcome;
      if (outcome.unsent) await deliver({ url: settings.destination }, outcome.unsent);
      else checkResponse(await getResponse(), outcome.failure);
      return undefined;
    },
  });
  dropDuplicates(sdk, client, reported, backend);
  return backend;
}

/** Runs a notice through the client's filters. It is sent only if the program has its own `request` or `reporter`. */
async function notify(
  sdk: Sdk,
  client: Client,
  { errors, context, ...rest }: Notice,
  spooledBy: Deployment | undefined,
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
    return withoutArguments(notice);
  };
  const options = client[fields.options] as { request?: unknown; reporter?: unknown };
  const isCustom = Boolean(options.request ?? options.reporter);
  const sender = overriding(client, {
    [fields.filters]: [first, ...filtersOf(sdk, client), last],
    // The SDK's own sending knows no 420, and after a 429 refuses all by the wall clock.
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

/** A filter cannot wait and never sees the error itself, so the client's notices are held just before they are sent. */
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
      .isDuplicate(thrown, isPending || isFromPlugin ? HANDOVER_MS : 0, backend)
      .then((isDuplicate) => (isDuplicate ? notice : sendNotice.call(this, notice)))
      .catch((error) => Object.assign(notice, { error }));
    // The request's answer may be waiting for this promise, and errhub decides only after the answer.
    return isPending ? Promise.resolve(notice) : sent;
  };
}
