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

/**
 * How long to wait for a stack sample from the main thread, excluding time that it spends waiting for a CPU.
 * After this time, it is assumed to be in native code, which cannot be interrupted.
 */
const RESPONSE_MS = 300;

/**
 * The main thread writes a timestamp (a heartbeat) to shared memory at regular intervals. The monitoring
 * thread creates one instance of this class per heartbeat. If the next one is late, the instance samples the
 * main thread's stack, checks for a debugger pause, and warns on stderr that the event loop is blocked.
 */
export class LateHeartbeat {
  readonly beatAt: number;
  /** The most recent sample of the main thread's stack and context, as a redacted report. */
  sample: Report | undefined;
  /**
   * Whether the main thread's heap was measured while its current task was running. If not, the heap figures
   * are from before that task and may be out of date.
   */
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

  /** Requests a stack sample from the main thread once its event loop appears to be blocked. */
  evaluate({ mayHaveStalled, overdueMs: seenMs, appMs: ownMs }: StallClock): void {
    if (this.#stage !== 'late') return;
    if (mayHaveStalled) {
      this.#stage = 'suspected';
      this.#suspectedAtMs = ownMs;
      this.#metrics.stalledBeat = this.beatAt;
      this.#sampler.request();
    }
    // A pause at a debugger breakpoint looks like a blocked event loop. Look for one several times while the
    // delay grows towards `stallMs`, because a single look at the end would miss a pause that is already
    // over.
    if (mayHaveStalled || seenMs - this.#checkedAtMs >= this.#stallMs / 4) {
      this.#checkedAtMs = seenMs;
      this.#checkForDebugger();
    }
  }

  /**
   * Takes a stack sample sent by the main thread, and returns it as a redacted report that is safe to store.
   * Returns `undefined` if the sample has no stack frames, which means that no task was running.
   */
  accept(copy: SampleCopy): Report | undefined {
    // Check for a debugger again. Taking the sample also refreshed the flag that says whether the inspector
    // port is open, and the port may have opened only just now.
    if (this.#stage === 'suspected') this.#checkForDebugger();
    if (copy.frames.length === 0) return undefined;
    if (copy.frames[0]?.includes('(node:inspector:')) this.#markAsDebugged();
    this.sample = redactSample(copy);
    return this.sample;
  }

  warnIfStalled({ hasStalled, appMs: ownMs, blockedMs }: StallClock): void {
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
    const sampled = this.wasMeasured || undefined;
    const activity: Activity = { blockedMs: isBlocked ? blockedMs : undefined, sampled };
    // Just before V8 runs out of memory, it runs long garbage collections, during which the main thread
    // cannot measure its heap. Until it responds, assume that all growth of the process's memory (RSS) is
    // heap growth.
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

  /** Records that a debugger caused the delay, so that it is not reported as a blocked event loop. */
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

/**
 * Converts a stack sample to a size-limited, redacted report. The sample is written to disk before it is
 * known which handler will report it. So this applies the redaction options of all handlers, plus those in
 * the sample's context.
 */
function redactSample({ frames, context, omittedData: unshown, secrets, environment }: SampleCopy): Report {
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
