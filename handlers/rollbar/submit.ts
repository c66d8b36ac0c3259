// One item through a Rollbar client's pipeline. Its public methods are no use here: they guess arguments
// by shape, turn arrays into objects, loop on a cyclic cause, and take no id or time.
import { overriding } from '../vendors/sdk.js';
import type { Item } from './item.js';

/** The insides of a Rollbar instance that are used. */
export interface Internals {
  options: { accessToken?: string; endpoint?: string };
  client: {
    log(item: object): void;
    notifier: { transforms: Transform[]; queue: Queue; options: object };
  };
}

interface Queue {
  options: object;
  rateLimiter: { shouldSend(data: object): { shouldSend: boolean } };
}

interface PipelineItem {
  err?: Error | undefined;
  stackInfo?: object[];
  data: {
    _isUncaught?: boolean;
    server: { argv?: unknown; root?: string };
    notifier: { diagnostic?: { raw_error?: unknown } };
  };
}

type Transform = (
  item: PipelineItem,
  options: object,
  next: (error: null, item: PipelineItem) => void,
) => void;

/** `gate` is unset if the item never got as far as the rate limiter: a filter refused it, or a transform failed. */
export interface Submitted {
  gate: 'passed' | 'limited' | undefined;
  failure: Error | null | undefined;
  result: { uuid?: string } | undefined;
}

/** The SDK's first two transforms make the base data and parse `err`. Scrubbing and the program's own come later. */
const AFTER_PARSING = 2;

export function submit(
  rollbar: Internals,
  item: Item,
  error: Error,
  isOwnClient: boolean,
): Promise<Submitted> {
  const { notifier } = rollbar.client;
  let gate: Submitted['gate'];

  const fill: Transform = (piped, _, next) => {
    Object.assign(piped, { stackInfo: item.traceChain, err: error });
    // Set on the item instead, the flag would make the SDK drop a retry as a duplicate.
    Object.assign(piped.data, item.data, { _isUncaught: item.unhandled });
    piped.data.server.root ??= process.cwd();
    delete piped.data.server.argv;
    next(null, piped);
  };
  const dropRawError: Transform = (piped, _, next) => {
    delete piped.data.notifier?.diagnostic?.raw_error;
    next(null, piped);
  };
  const queue = overriding(notifier.queue, {
    options: { ...notifier.queue.options, retryInterval: undefined },
    rateLimiter: {
      // All instances share one limiter, so a client of our own must neither obey it, lift it nor use it up.
      shouldSend(data) {
        const verdict = isOwnClient ? { shouldSend: true } : notifier.queue.rateLimiter.shouldSend(data);
        gate = verdict.shouldSend ? 'passed' : 'limited';
        return verdict;
      },
    },
  });
  const transforms = [...notifier.transforms.toSpliced(AFTER_PARSING, 0, fill), dropRawError];

  // The SDK removes a transform that throws from the options, which must not be the program's own.
  const options = { ...notifier.options };

  return new Promise((resolve) => {
    overriding(rollbar.client, { notifier: overriding(notifier, { transforms, queue, options }) }).log({
      uuid: item.uuid,
      timestamp: item.timestamp,
      level: item.level,
      data: { attributes: item.unhandled ? [{ key: 'is_uncaught', value: 'true' }] : [] },
      notifier: rollbar,
      diagnostic: {},
      _originalArgs: [error],
      callback: (failure: Submitted['failure'], result: Submitted['result']) =>
        resolve({ gate, failure, result }),
    });
  });
}
