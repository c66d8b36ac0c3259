// Builds simulated logs.
import { hash } from 'errhub/backend';

export const HOUR = 3_600_000;
export const START = Date.parse('2026-03-02T00:00:00Z');

let serial = 0;

/** Returns a report at `hour` hours after `START`, whose group depends only on `message`. */
export function reportAt(hour, message, fields = {}) {
  return {
    id: hash(`a${serial}`) + hash(`b${serial++}`),
    time: new Date(START + hour * HOUR).toISOString(),
    severity: 'error',
    unhandled: false,
    group: hash(message),
    groupVersion: 2,
    name: 'Error',
    message,
    context: {},
    error: { name: 'Error', message, stack: `Error: ${message}\n    at run (/app/src/shop.js:1:2)` },
    ...fields,
  };
}

export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** Returns the times, in hours, of events that happen independently at `rate` per hour. */
export function poissonTimes(rate, hours, random) {
  const times = [];
  const gap = () => -Math.log(random()) / rate;
  for (let hour = gap(); hour < hours; hour += gap()) times.push(hour);
  return times;
}
