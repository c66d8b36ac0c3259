// One item through the pipeline of the program's client. Its public methods are no use here: they guess
// arguments by shape, turn arrays into objects, loop on a cyclic cause, and take no id or time.
import { overriding } from '../vendors/backend.js';
import { projectRoot } from '../vendors/process.js';
import type { Deployment } from '../vendors/set-up.js';
import type { FullRollbar, Options, Transform } from './internals.js';
import { deploymentFields, type Item } from './item.js';

/** An item, and the rest of what the pipeline is given. */
export interface Submission {
  item: Item;
  error: Error;
  unhandled: boolean;
  options: Options;
  spooledBy: Deployment | undefined;
  signal: AbortSignal;
}

/** `gate` is unset if the item never got as far as the rate limiter: a filter refused it, or a transform failed. */
export interface Submitted {
  gate: 'passed' | 'limited' | undefined;
  failure: Error | null | undefined;
  result: { uuid?: string } | undefined;
}

/** The SDK's first two transforms make the base data and parse `err`. Scrubbing and the program's own come later. */
const AFTER_PARSING = 2;

/** Whether the transforms are in the order of 2.26 and 3, by which ours find their places. */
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
    // Set on the item instead, the flag would make the SDK drop a retry as a duplicate.
    Object.assign(data, fields, {
      _isUncaught: unhandled,
      attributes: [...(data.attributes ?? []), ...attributes],
    });
    data.server.root ??= projectRoot();
    delete data.server.argv;
    next(null, pipelineItem);
  };
  const finish: Transform = (pipelineItem, _, next) => {
    // If a slow transform has outlasted the send, the retry must be the only request.
    if (signal.aborted) return next(signal.reason, pipelineItem);
    const { data } = pipelineItem;
    Object.assign(
      data,
      deploymentFields(spooledBy ?? { environment: data.environment, release: data.code_version }),
    );
    delete data.notifier?.diagnostic?.raw_error;
    next(null, pipelineItem);
  };
  // In 2.26, the last transform passes on the data in place of the item.
  const transforms = notifier.transforms.toSpliced(-1, 0, finish).toSpliced(AFTER_PARSING, 0, fill);

  const { api, rateLimiter } = notifier.queue;
  const queue = overriding(notifier.queue, {
    options: { ...notifier.queue.options, retryInterval: undefined },
    // Our pauses are kept by the backend, on a clock that cannot be set back.
    api: overriding(api, { transport: overriding(api.transport, { rateLimitExpires: 0 }) }),
    rateLimiter: {
      shouldSend(data) {
        const decision = rateLimiter.shouldSend(data);
        gate = decision.shouldSend ? 'passed' : 'limited';
        return decision;
      },
    },
  });

  // A copy, as the SDK removes a transform that throws. It lays `payload` over the item, so the report's fields go there.
  const { person, context } = item;
  const payload = { ...submission.options.payload };
  if (person || spooledBy) payload.person = person;
  if (context || spooledBy) payload.context = context;
  const options = { ...submission.options, payload };

  return new Promise((resolve) => {
    overriding(rollbar.client, {
      telemeter: undefined,
      notifier: overriding(notifier, { transforms, queue, options }),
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
