// Tests whether two rates of errors differ by more than chance explains.

/** Each direction is tested at this level, so at most one in 100 steady groups is wrongly found to have changed. */
const SIGNIFICANCE = 0.005;
/** With large counts, even a tiny change is significant. The rate must also have changed by this factor. */
const MIN_FACTOR = 1.25;
/** Above this number of reports, the normal approximation is accurate, and the exact sum would be slow. */
const MAX_EXACT = 10_000;
/** The standard normal value that is exceeded with the probability `SIGNIFICANCE`. */
const CRITICAL_Z = 2.576;

export interface Observation {
  count: number;
  duration: number;
}

/**
 * Returns whether the rate of `a` is higher than that of `b`. This is the exact conditional test for two Poisson
 * rates (the C-test): if the rates are equal, each report falls into `a` with a probability given by its duration.
 */
export function isHigherRate(a: Observation, b: Observation): boolean {
  if (!(a.count / a.duration >= (MIN_FACTOR * b.count) / b.duration)) return false;
  const total = a.count + b.count;
  const share = a.duration / (a.duration + b.duration);
  if (total > MAX_EXACT)
    return (a.count - 0.5 - total * share) / Math.sqrt(total * share * (1 - share)) > CRITICAL_Z;
  return binomialTail(a.count, total, share) < SIGNIFICANCE;
}

/** Returns the probability of at least `successes` in `trials`. The terms are logarithms, which cannot underflow. */
function binomialTail(successes: number, trials: number, probability: number): number {
  const logOdds = Math.log(probability / (1 - probability));
  let sum = 0;
  for (let k = trials, logTerm = trials * Math.log(probability); k >= successes; k--) {
    sum += Math.exp(logTerm);
    logTerm += Math.log(k / (trials - k + 1)) - logOdds;
  }
  return sum;
}
