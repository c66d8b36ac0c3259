// The reports of a stall and of a death. Their context is that of the stuck code alone: nothing is added of the
// scope or the process that reports them.
import { findSourceMap } from 'node:module';
import { contextOf } from '../context/occurrence.js';
import { flattenScope } from '../context/scope.js';
import { type Context, merge } from '../errors/context.js';
import type { Frame } from '../errors/frames.js';
import { splitStack } from '../errors/stack.js';
import { forward } from '../hub/handle.js';
import type { Handler } from '../hub/handler.js';
import { fs } from '../internal/files.js';
import { safeCall } from '../internal/safe-access.js';
import { fromReport } from '../report/from-report.js';
import { lookupIn, mapStack, type Original } from '../report/source-maps.js';
import { explainDeath } from './cause-of-death.js';
import type { CgroupMemory } from './cgroup.js';
import { createWatchError, groupingOf } from './errors.js';
import type { Stall } from './heartbeat.js';
import type { ProcessRecord } from './record/format.js';
import { belowSampler } from './sample.js';

export function reportStall(handler: Handler, { blockedMs, sample }: Stall): void {
  const frames = belowSampler(splitStack(sample?.trace)?.frames.split('\n') ?? []);
  const error = createWatchError('EventLoopBlocked', 'the event loop was blocked', frames);
  const context = merge(groupingOf(error), flattenScope(sample?.scope), sample?.context, {
    blockedMs,
    $severity: 'warning',
  });
  forward(handler, { error, context, secrets: {} });
}

export function reportDeath(
  handler: Handler,
  record: ProcessRecord,
  id: string,
  cgroup: CgroupMemory | undefined,
): void {
  const { reason, message } = explainDeath(record, cgroup);
  // A sample of a process that then died for no known reason would blame whatever code it happened to show.
  const { sample, vitals } = reason === 'unknown' ? {} : record;
  const sampledError = sample && safeCall(() => fromReport(sample));
  const startedAt = vitals ? vitals.aliveAt - vitals.uptimeMs : 0;
  const frames = mapStack(splitStack(sampledError)?.frames ?? '', (frame) =>
    findOriginal(frame, startedAt),
  ).stack;

  const reserved: Context = { $severity: 'fatal', $unhandled: true, $id: id };
  const error = createWatchError('ProcessDied', message, frames.split('\n').slice(1));
  const context = merge(
    groupingOf(error),
    sampledError && contextOf(sampledError),
    { reason },
    processContextOf(record),
    reserved,
  );
  forward(handler, { error, context, secrets: {} });
}

function processContextOf({ header: { pid, host, signal }, vitals }: ProcessRecord): Context {
  const process = withoutUndefined({ pid, host, lastSignal: signal });
  if (!vitals) return { process };
  const { aliveAt, uptimeMs, blockedMs, rss, heapUsed, heapLimit, cgroup } = vitals;
  const container = { containerUsed: cgroup?.used, containerLimit: cgroup?.limit };
  const memory = withoutUndefined({ rss, heapUsed, heapLimit, ...container });
  return withoutUndefined({ lastAliveAt: new Date(aliveAt).toJSON(), uptimeMs, blockedMs, memory, process });
}

function withoutUndefined(fields: Context): Context {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** A sample has no source maps applied. This process's map holds only if the file is older than the dead process. */
function findOriginal(frame: Frame, startedAt: number): Original | undefined {
  const { file, function: name } = frame;
  const map = safeCall(() => fs.statSync(file).ctimeMs < startedAt && findSourceMap(file));
  const original = map ? lookupIn(map, (source) => source)(frame) : undefined;
  return original && { ...original, frame: { ...original.frame, function: name } };
}
