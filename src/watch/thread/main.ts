// The watching thread. It runs while the main thread cannot, and keeps the process's record up to date.
import { parentPort, resourceLimits, workerData } from 'node:worker_threads';
import { RecordWriter } from '../record/writer.js';
import type { SampleCopy } from '../sample.js';
import { intervalFor, MIB, metricsIn, residentBytes } from '../shared-metrics.js';
import type { ThreadSettings } from '../start-thread.js';
import { LateHeartbeat } from './late-heartbeat.js';
import { Sampler } from './sampler.js';
import { StallClock } from './stall-clock.js';

/** A loop can fill a heap between two ordinary looks, so they follow each other closely while memory moves. */
const FAST_POLL_MS = 10;
const FAST_POLL_COUNT = 20;
/** About the fastest that a loop fills memory. */
const BYTES_PER_MS = 2 * MIB;
/** The heap is measured afresh whenever the process's size has changed by this part of its limit. */
const SAMPLE_STEP = 0.05;

const { memory, stallMs, canSample, path, cgroup } = workerData as ThreadSettings;
const metrics = metricsIn(memory);
const writer = path === undefined ? undefined : new RecordWriter(path, metrics, cgroup);
const sampler = new Sampler(canSample);
const clock = new StallClock(metrics, stallMs);
let lateHeartbeat = new LateHeartbeat(metrics, stallMs, sampler);
let fastPollsLeft = 0;

// Only a worker is told how V8 divides a heap of the default size.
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
  // The record comes first, as writing to stderr may block.
  lateHeartbeat.warnIfStalled(clock);
  setTimeout(poll, nextPollDelay());
}

function nextPollDelay(): number {
  if (fastPollsLeft-- > 0) return FAST_POLL_MS;
  if (clock.seenMs > 0) return intervalFor(stallMs) / 4;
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
  // Redacting takes a while, and the process may be about to die.
  lateHeartbeat.wasMeasured = true;
  if (writer) trackMemory(writer);
  const sample = lateHeartbeat.accept(copy);
  if (sample) writer?.writeSample(sample);
  lateHeartbeat.warnIfStalled(clock);
});
poll();
