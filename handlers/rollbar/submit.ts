// Passes one event through the internal pipeline of the application's Rollbar client. Public methods such as
// `rollbar.error()` are not suitable: they guess the meaning of each argument from its type, convert arrays
// to objects, loop forever on a circular `cause`, and accept no event id or timestamp.
import { withOverrides } from '../vendors/backend.js';
import { projectRoot } from '../vendors/process.js';
import type { Deployment } from '../vendors/set-up.js';
import type { FullRollbar, Options, Transform } from './internals.js';
import { deploymentFields, type Item } from './item.js';

/** The input of {@link submit}: a Rollbar event (`item`) and the other values that are needed to send it. */
export interface Submission {
  item: Item;
  error: Error;
  unhandled: boolean;
  options: Options;
  /** The report's release, which is used if the client has none. */
  release: string | undefined;
  spooledBy: Deployment | undefined;
  signal: AbortSignal;
}

/**
 * The result of {@link submit}. `gate` is the decision of the SDK's rate limiter. It is `undefined` if the
 * event never reached the rate limiter, because a filter rejected the event or a transform failed.
 */
export interface Submitted {
  gate: 'passed' | 'limited' | undefined;
  failure: Error | null | undefined;
  result: { uuid?: string } | undefined;
}

/**
 * The index at which errhub inserts its own function into Rollbar's list of transforms. The first two
 * transforms create the base data and parse the error. The SDK's scrubbing and the application's custom
 * transform come later, so they apply to errhub's data too.
 */
const AFTER_PARSING = 2;

/**
 * Returns whether the SDK's transform functions are in the same order as in rollbar 2.26 and 3. errhub
 * inserts its own transforms at fixed positions, so it depends on that order.
 */
export function hasKnownOrder({ client }: FullRollbar): boolean {
  return client.notifier.transforms[AFTER_PARSING - 1]?.name === 'handleItemWithError';
}

export function submit(rollbar: FullRollbar, submission: Submission): Promise<Submitted> {
  const { item, error, unhandled, spooledBy, signal } = submission;
  const { body, attributes, ...fields } = item;
  const { notifier } = rollbar.client;
  let gate: Submitted['gate'];

  const fill: Transform = (pipelineItem, _, next) => {
    const { data } = Object.assign(pipelineItem, {
      stackInfo: body.trace_chain,
      telemetryEvents: body.telemetry,
      err: error,
    });
    // `_isUncaught` marks the error as unhandled. It is set on the payload (`data`) and not on the SDK's
    // surrounding item object. With the flag on the item, the SDK would drop a retry as a duplicate.
    Object.assign(data, fields, {
      _isUncaught: unhandled,
      attributes: [...(data.attributes ?? []), ...attributes],
    });
    data.server.root ??= projectRoot();
    delete data.server.argv;
    next(null, pipelineItem);
  };
  const finish: Transform = (pipelineItem, _, next) => {
    // Stop if the send timed out while a slow transform was running. errhub retries the report, so continuing
    // here would send it twice.
    if (signal.aborted) return next(signal.reason, pipelineItem);
    const { data } = pipelineItem;
    const deployment = spooledBy ?? { environment: data.environment, release: data.code_version };
    Object.assign(data, deploymentFields(deployment, submission.release));
    delete data.notifier?.diagnostic?.raw_error;
    next(null, pipelineItem);
  };
  // Insert errhub's two steps into the list of functions (transforms) with which Rollbar builds an event.
  // `finish` goes before the SDK's last transform, because in rollbar 2.26 that one passes on only
  // `item.data`, and `finish` needs the whole item.
  const transforms = notifier.transforms.toSpliced(-1, 0, finish).toSpliced(AFTER_PARSING, 0, fill);

  const { api, rateLimiter } = notifier.queue;
  const queue = withOverrides(notifier.queue, {
    options: { ...notifier.queue.options, retryInterval: undefined },
    // Disable the SDK's own pause after a 429 response. The SDK times it with the system clock, which can be
    // set back. errhub times the pause with a monotonic clock instead.
    api: withOverrides(api, { transport: withOverrides(api.transport, { rateLimitExpires: 0 }) }),
    rateLimiter: {
      shouldSend(data) {
        const decision = rateLimiter.shouldSend(data);
        gate = decision.shouldSend ? 'passed' : 'limited';
        return decision;
      },
    },
  });

  // The SDK merges `options.payload` over the event, so the report's user and route are written to a copy of
  // `payload`. Otherwise the client's values would overwrite them.
  const { person, context } = item;
  const payload = { ...submission.options.payload };
  if (person || spooledBy) payload.person = person;
  if (context || spooledBy) payload.context = context;
  const options = { ...submission.options, payload };

  return new Promise((resolve) => {
    // If the application's `transform` callback throws, the SDK deletes it from the options. Log through a
    // view of the client that has a copy of the options, so that the real client keeps its callback.
    withOverrides(rollbar.client, {
      telemeter: undefined,
      notifier: withOverrides(notifier, { transforms, queue, options }),
    }).log({
      uuid: item.uuid,
      level: item.level,
      data: {},
      notifier: rollbar,
      diagnostic: {},
      isFromErrhub: true,
      _originalArgs: [error],
      callback: (failure: Submitted['failure'], result: Submitted['result']) =>
        resolve({ gate, failure, result }),
    });
  });
}
