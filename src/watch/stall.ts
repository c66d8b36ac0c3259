import { merge } from '../errors/context.js';
import { flatten } from '../errors/scope.js';
import { splitStack } from '../errors/stack.js';
import { forward } from '../hub/handle.js';
import type { Handler } from '../hub/handler.js';
import { errorAt, groupingOf } from './errors.js';
import type { Stall } from './heartbeat.js';
import { belowSampler } from './sample.js';

/** The context is that of the blocking code alone, whatever scope the heartbeat runs in. */
export function reportStall(handler: Handler, { blockedMs, sample }: Stall): void {
  const frames = belowSampler(splitStack(sample?.trace)?.frames.split('\n') ?? []);
  const error = errorAt('EventLoopBlocked', 'the event loop was blocked', frames);
  const context = merge(groupingOf(error), flatten(sample?.scope), sample?.context, {
    blockedMs,
    $severity: 'warning',
  });
  forward(handler, { error, context, secrets: {} });
}
