// Builds and sends the `EventLoopBlocked` and `ProcessDied` reports. They include only the context of the
// code that was blocking. The context and breadcrumbs of the code that sends the report are unrelated, so
// they are not added.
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
import { createFrameMapper, type MappedFrame, mapStack } from '../report/source-maps.js';
import { explainDeath } from './cause-of-death.js';
import type { CgroupMemory } from './cgroup.js';
import { createWatchError, fingerprintContextOf } from './errors.js';
import type { Stall } from './heartbeat.js';
import type { ProcessRecord } from './record/format.js';
import { stripSamplerFrames } from './sample.js';

export function reportStall(handler: Handler, { blockedMs, sample }: Stall): void {
  const frames = stripSamplerFrames(splitStack(sample?.trace)?.frames.split('\n') ?? []);
  const error = createWatchError('EventLoopBlocked', 'the event loop was blocked', frames);
  const own: Context = { blockedMs, $severity: 'warning' };
  const context = merge(fingerprintContextOf(error), flattenScope(sample?.scope), sample?.context, own);
  forward(handler, { error, context, secrets: {} });
}

export function reportDeath(
  handler: Handler,
  record: ProcessRecord,
  id: string,
  cgroup: CgroupMemory | undefined,
): void {
  const { reason, message } = explainDeath(record, cgroup);
  // If the cause of death is unknown, ignore the sampled stack. It would point at code that may be unrelated.
  const { sample, vitals } = reason === 'unknown' ? {} : record;
  const sampledError = sample && safeCall(() => fromReport(sample));
  const startedAt = vitals ? vitals.aliveAt - vitals.uptimeMs : 0;
  const frames = mapStack(splitStack(sampledError)?.frames ?? '', (frame) =>
    findOriginal(frame, startedAt),
  ).stack;

  const reserved: Context = { $severity: 'fatal', $unhandled: true, $id: id };
  const error = createWatchError('ProcessDied', message, frames.split('\n').slice(1));
  const sampledContext = sampledError && contextOf(sampledError);
  const own = { reason, ...processContextOf(record), ...reserved };
  const context = merge(fingerprintContextOf(error), sampledContext, own);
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

/**
 * Maps a stack frame of the dead process to its original source, using a source map that this process has
 * loaded. The map is used only if the file has not changed since the dead process started.
 */
function findOriginal(frame: Frame, startedAt: number): MappedFrame | undefined {
  const { file, function: name } = frame;
  const map = safeCall(() => fs.statSync(file).ctimeMs < startedAt && findSourceMap(file));
  const original = map ? createFrameMapper(map, (source) => source)(frame) : undefined;
  return original && { ...original, frame: { ...original.frame, function: name } };
}
