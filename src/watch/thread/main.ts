// The watching thread. It runs while the main thread cannot, and keeps the process's record up to date.
import { parentPort, resourceLimits, workerData } from 'node:worker_threads';
import { RecordWriter } from '../record/writer.js';
import type { SampleCopy } from '../sample.js';
import { gaugesIn, intervalFor, MIB, residentBytes } from '../shared-metrics.js';
import type { ThreadSettings } from '../start-thread.js';
import { Delay } from './late-heartbeat.js';
import { Sampler } from './sampler.js';
import { StallClock } from './stall-clock.js';

/** A loop can fill a heap between two ordinary looks, so they follow each other closely while memory moves. */
const ALERT_INTERVAL_MS = 10;
const ALERT_LOOKS = 20;
/** About the fastest that a loop fills memory. */
const BYTES_PER_MS = 2 * MIB;
/** The heap is measured afresh whenever the process's size has changed by this part of its limit. */
const SAMPLE_STEP = 0.05;

const { memory, stallMs, canSample, path, cgroup } = workerData as ThreadSettings;
const gauges = gaugesIn(memory);
const writer = path === undefined ? undefined : new RecordWriter(path, gauges, cgroup);
const sampler = new Sampler(canSample);
const clock = new StallClock(gauges, stallMs);
let delay = new Delay(gauges, stallMs, sampler);
let alertLooks = 0;

// Only a worker is told how V8 divides a heap of the default size.
const { maxOldGenerationSizeMb: old = 0, maxYoungGenerationSizeMb: young = 0 } = resourceLimits;
if (Math.abs(gauges.heapLimit / MIB - old - young) < 1) gauges.heapLimit = old * MIB;
const limit = Math.min(gauges.heapLimit, cgroup?.limit ?? Infinity);

function look(): void {
  if (gauges.beatAt !== delay.beatAt) {
    if (delay.sample) writer?.eraseSample();
    delay = new Delay(gauges, stallMs, sampler);
  }
  clock.advance(delay.beatAt);
  delay.judge(clock);
  if (writer) followMemory(writer);
  // The record comes first, as writing to stderr may block.
  delay.announce(clock);
  setTimeout(look, untilNextLook());
}

function untilNextLook(): number {
  if (alertLooks-- > 0) return ALERT_INTERVAL_MS;
  if (clock.seenMs > 0) return intervalFor(stallMs) / 4;
  return Math.min(2 * intervalFor(stallMs), writer ? Math.max(100, limit / BYTES_PER_MS) : Infinity);
}

function followMemory(writer: RecordWriter): void {
  const rss = residentBytes();
  if (rss - gauges.rss > (SAMPLE_STEP / 5) * limit) alertLooks = ALERT_LOOKS;
  gauges.rss = rss;
  if (rss > 0 && Math.abs(rss - gauges.rssWithHeap) > SAMPLE_STEP * limit) sampler.request();
  writer.refresh(rss, delay.activity(clock, rss));
}

parentPort?.on('message', (copy: SampleCopy | undefined) => {
  sampler.isWaiting = false;
  if (copy?.beatAt !== gauges.beatAt || copy.beatAt !== delay.beatAt) return;
  // Redacting takes a while, and the process may be about to die.
  delay.wasMeasured = true;
  if (writer) followMemory(writer);
  const sample = delay.accept(copy);
  if (sample) writer?.writeSample(sample);
  delay.announce(clock);
});
look();
