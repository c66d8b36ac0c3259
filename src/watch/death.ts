import { contextOf } from '../errors/annotate.js';
import { type Context, merge } from '../errors/context.js';
import { attempt } from '../errors/probe.js';
import { splitStack } from '../errors/stack.js';
import { forward } from '../hub/handle.js';
import type { Handler } from '../hub/handler.js';
import { fromReport } from '../report/from-report.js';
import type { CgroupMemory } from './cgroup.js';
import { errorAt, groupingOf } from './errors.js';
import { explain } from './reason.js';
import type { ProcessRecord } from './record/format.js';
import { mapFrame } from './source-maps.js';

/** The context is that of the dead process alone: nothing of this one's scope or breadcrumbs is added. */
export function reportDeath(
  handler: Handler,
  record: ProcessRecord,
  id: string,
  cgroup: CgroupMemory | undefined,
): void {
  const { reason, message } = explain(record, cgroup);
  // A sample of a process that then died for no known reason would blame whatever code it happened to show.
  const { sample, vitals } = reason === 'unknown' ? {} : record;
  const stuck = sample && attempt(() => fromReport(sample), undefined);
  const startedAt = vitals ? vitals.aliveAt - vitals.uptimeMs : 0;
  const frames = splitStack(stuck)?.frames.split('\n').slice(1) ?? [];
  const mapped = frames.map((frame) => mapFrame(frame, startedAt));

  const steering: Context = { $severity: 'fatal', $unhandled: true, $id: id };
  const error = errorAt('ProcessDied', message, mapped);
  const context = merge(
    groupingOf(error),
    stuck && contextOf(stuck),
    { reason },
    figuresOf(record),
    steering,
  );
  forward(handler, { error, context, secrets: {} });
}

function figuresOf({ header: { pid, host, signal }, vitals }: ProcessRecord): Context {
  const process = withoutGaps({ pid, host, lastSignal: signal });
  if (!vitals) return { process };
  const { aliveAt, uptimeMs, blockedMs, rss, heapUsed, heapLimit, cgroup } = vitals;
  const container = { containerUsed: cgroup?.used, containerLimit: cgroup?.limit };
  const memory = withoutGaps({ rss, heapUsed, heapLimit, ...container });
  return withoutGaps({ lastAliveAt: new Date(aliveAt).toJSON(), uptimeMs, blockedMs, memory, process });
}

function withoutGaps(facts: Context): Context {
  return Object.fromEntries(Object.entries(facts).filter(([, value]) => value !== undefined));
}
