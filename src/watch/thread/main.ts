// The entry point of the watchdog thread, a worker that keeps running while the main thread is blocked. It
// detects a blocked event loop and keeps updating the file from which another process can explain this one's
// death.
import { parentPort, resourceLimits, workerData } from 'node:worker_threads';
import { RecordWriter } from '../record/writer.js';
import type { SampleCopy } from '../sample.js';
import { intervalFor, MIB, metricsIn, residentBytes } from '../shared-metrics.js';
import type { ThreadSettings } from '../start-thread.js';
import { LateHeartbeat } from './late-heartbeat.js';
import { Sampler } from './sampler.js';
import { StallClock } from './stall-clock.js';

/**
 * How often this thread checks memory usage while that usage grows quickly. At the normal interval, a loop in
 * the application could fill the whole heap between two checks.
 */
const FAST_POLL_MS = 10;
const FAST_POLL_COUNT = 20;
/**
 * An estimate of the highest rate at which a loop can allocate memory. It decides how often memory usage is
 * checked: a 512 MiB heap could be full in 256 ms, so it is checked at least that often.
 */
const BYTES_PER_MS = 2 * MIB;
/** The heap is measured again whenever the process's RSS changes by this fraction of the memory limit. */
const SAMPLE_STEP = 0.05;

const { memory, stallMs, canSample, path, cgroup } = workerData as ThreadSettings;
const metrics = metricsIn(memory);
const writer = path === undefined ? undefined : new RecordWriter(path, metrics, cgroup);
const sampler = new Sampler(canSample);
const clock = new StallClock(metrics, stallMs);
let lateHeartbeat = new LateHeartbeat(metrics, stallMs, sampler);
let fastPollsLeft = 0;

// Only a worker can read how V8 splits the default heap size between the old and young generations. If the
// main thread's limit equals their sum, reduce it to the old generation's size, which is the real limit.
const { maxOldGenerationSizeMb: old = 0, maxYoungGenerationSizeMb: young = 0 } = resourceLimits;
if (Math.abs(metrics.heapLimit / MIB - old - young) < 1) metrics.heapLimit = old * MIB;
const limit = Math.min(metrics.heapLimit, cgroup?.limit ?? Infinity);

function poll(): void {
  if (metrics.beatAt !== lateHeartbeat.beatAt) {
    if (lateHeartbeat.sample) writer?.eraseSample();
    lateHeartbeat = new LateHeartbeat(metrics, stallMs, sampler);
  }
  clock.advance(lateHeartbeat.beatAt);
  lateHeartbeat.evaluate(clock);
  if (writer) trackMemory(writer);
  // Warn about a blocked event loop only after `trackMemory` has saved the process's state to disk, because
  // writing to stderr may block.
  lateHeartbeat.warnIfStalled(clock);
  setTimeout(poll, nextPollDelay());
}

function nextPollDelay(): number {
  if (fastPollsLeft-- > 0) return FAST_POLL_MS;
  if (clock.overdueMs > 0) return intervalFor(stallMs) / 4;
  return Math.min(2 * intervalFor(stallMs), writer ? Math.max(100, limit / BYTES_PER_MS) : Infinity);
}

function trackMemory(writer: RecordWriter): void {
  const rss = residentBytes();
  if (rss - metrics.rss > (SAMPLE_STEP / 5) * limit) fastPollsLeft = FAST_POLL_COUNT;
  metrics.rss = rss;
  if (rss > 0 && Math.abs(rss - metrics.rssWithHeap) > SAMPLE_STEP * limit) sampler.request();
  writer.refresh(rss, lateHeartbeat.activity(clock, rss));
}

parentPort?.on('message', (copy: SampleCopy | undefined) => {
  sampler.isWaiting = false;
  if (copy?.beatAt !== metrics.beatAt || copy.beatAt !== lateHeartbeat.beatAt) return;
  // Save the memory usage to disk before redacting the stack sample that just arrived. Redaction is slow, and
  // the process may be about to run out of memory.
  lateHeartbeat.wasMeasured = true;
  if (writer) trackMemory(writer);
  const sample = lateHeartbeat.accept(copy);
  if (sample) writer?.writeSample(sample);
  lateHeartbeat.warnIfStalled(clock);
});
poll();
