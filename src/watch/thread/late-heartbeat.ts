import { warn } from '../../diagnostics/warnings.js';
import { merge } from '../../errors/context.js';
import type { Redactor } from '../../redact/redaction.js';
import { buildReport } from '../../report/build.js';
import type { Report } from '../../report/report.js';
import { framesOf } from '../../report/source.js';
import { defaultSettings } from '../../report/to-report.js';
import { createWatchError } from '../errors.js';
import { MAX_SAMPLE_BYTES } from '../record/format.js';
import type { Activity } from '../record/writer.js';
import type { SampleCopy } from '../sample.js';
import type { SharedMetrics } from '../shared-metrics.js';
import type { Sampler } from './sampler.js';
import type { StallClock } from './stall-clock.js';

/** A main thread that has had this much time of its own and not answered is in native code, and will answer afterwards. */
const RESPONSE_MS = 300;

/** The time from one heartbeat to the next, and what is learnt about it if the next is late. */
export class LateHeartbeat {
  readonly beatAt: number;
  /** What the main thread was last seen doing, redacted. */
  sample: Report | undefined;
  /** The heap's figures are from a sample, and not from the heartbeat. */
  wasMeasured = false;

  readonly #metrics: SharedMetrics;
  readonly #stallMs: number;
  readonly #sampler: Sampler;
  #stage: 'late' | 'suspected' | 'announced' | 'debugged' = 'late';
  #suspectedAtMs = 0;
  #checkedAtMs = 0;
  #isChecking = false;

  constructor(metrics: SharedMetrics, stallMs: number, sampler: Sampler) {
    this.beatAt = metrics.beatAt;
    this.#metrics = metrics;
    this.#stallMs = stallMs;
    this.#sampler = sampler;
  }

  evaluate({ mayHaveStalled, seenMs, ownMs }: StallClock): void {
    if (this.#stage !== 'late') return;
    if (mayHaveStalled) {
      this.#stage = 'suspected';
      this.#suspectedAtMs = ownMs;
      this.#metrics.stalledBeat = this.beatAt;
      this.#sampler.request();
    }
    // Earlier checks find a pause that would have ended by the time of the stall.
    if (mayHaveStalled || seenMs - this.#checkedAtMs >= this.#stallMs / 4) {
      this.#checkedAtMs = seenMs;
      this.#checkForDebugger();
    }
  }

  /** Gives the sample as it may be stored, unless the main thread was between two tasks. */
  accept(copy: SampleCopy): Report | undefined {
    // The port may have been opened since the last heartbeat.
    if (this.#stage === 'suspected') this.#checkForDebugger();
    if (copy.frames.length === 0) return undefined;
    if (copy.frames[0]?.includes('(node:inspector:')) this.#markAsDebugged();
    this.sample = redactSample(copy);
    return this.sample;
  }

  warnIfStalled({ hasStalled, ownMs, blockedMs }: StallClock): void {
    const isWaiting = this.#sampler.isWaiting || this.#isChecking;
    if (this.#stage !== 'suspected' || !hasStalled) return;
    if (isWaiting && ownMs - this.#suspectedAtMs < RESPONSE_MS) return;
    this.#stage = 'announced';
    const location = this.#sampler.isWaiting ? ', in native code' : describeLocation(this.sample);
    warn(`the event loop of process ${process.pid} has been blocked for ${blockedMs} ms${location}`);
  }

  activity({ hasStalled, blockedMs }: StallClock, rss: number): Activity {
    const { heapUsed, rssWithHeap } = this.#metrics;
    const isBlocked = hasStalled && this.#stage !== 'debugged';
    const activity: Activity = {
      blockedMs: isBlocked ? blockedMs : undefined,
      sampled: this.wasMeasured || undefined,
    };
    // V8 gives no sample during its last collections. Then all that the process has grown by counts as heap.
    if (this.#sampler.isWaiting) activity.heapNeeded = heapUsed + Math.max(0, rss - rssWithHeap);
    else if (this.wasMeasured) activity.heapNeeded = heapUsed;
    return activity;
  }

  #checkForDebugger(): void {
    if (!this.#metrics.debuggable || this.#isChecking) return;
    this.#isChecking = true;
    void this.#sampler.isPaused().then((isPaused) => {
      this.#isChecking = false;
      if (isPaused) this.#markAsDebugged();
    });
  }

  #markAsDebugged(): void {
    this.#stage = 'debugged';
    if (this.#metrics.stalledBeat === this.beatAt) this.#metrics.stalledBeat = 0;
  }
}

function describeLocation(sample: Report | undefined): string {
  const frames = sample ? framesOf(sample.error) : [];
  const frame = frames.find(({ inApp }) => inApp) ?? frames[0];
  const { method = '', url = '' } = sample?.request ?? {};
  const code = frame
    ? `, at ${frame.function ?? '<anonymous>'} (${frame.file}:${frame.line}:${frame.column})`
    : '';
  return url ? `${code}, during ${`${method} ${url}`.trim()}` : code;
}

/** A sample as a bounded report, redacted as any report of its scope is, and by all that any backend calls secret. */
function redactSample({ frames, context, unshown, secrets, environment }: SampleCopy): Report {
  Object.assign(process.env, environment);
  const settings = defaultSettings();
  const redactor: Redactor = ($redact) => {
    const redaction = settings.redactor($redact);
    for (const value of unshown) redaction.learnSecrets(value);
    return redaction;
  };
  const error = createWatchError('EventLoopBlocked', 'the event loop was blocked', frames);
  const limits = { ...settings.limits, bytes: MAX_SAMPLE_BYTES };
  return buildReport(error, merge(context, ...secrets.map(($redact) => ({ $redact }))), { limits, redactor });
}
