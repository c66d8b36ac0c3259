// Tests whether two rates of errors differ by more than chance explains.

/**
 * The p-value below which a change in an error rate counts as real. Rises and falls are tested separately, so
 * at most 1 in 100 unchanged rates is wrongly marked as changed.
 */
const SIGNIFICANCE = 0.005;
/**
 * With large counts, even a tiny change is statistically significant. So an error rate must also change by at
 * least this factor.
 */
const MIN_FACTOR = 1.25;
/**
 * Above this number of reports, an exact binomial test would be slow, and a normal distribution is an
 * accurate approximation.
 */
const MAX_EXACT = 10_000;
/**
 * The z-score for a p-value of 0.005: a normal variable is this many standard deviations above its mean with
 * that probability.
 */
const CRITICAL_Z = 2.576;

export interface Observation {
  count: number;
  duration: number;
}

/**
 * Returns whether `a` has a higher error rate than `b`, by more than chance explains. If the rates were
 * equal, a period with 30% of the total time would get about 30% of the reports. This checks whether `a` got
 * improbably many (the exact conditional test for two Poisson rates, or C-test).
 */
export function isHigherRate(a: Observation, b: Observation): boolean {
  if (!(a.count / a.duration >= (MIN_FACTOR * b.count) / b.duration)) return false;
  const total = a.count + b.count;
  const share = a.duration / (a.duration + b.duration);
  if (total > MAX_EXACT)
    return (a.count - 0.5 - total * share) / Math.sqrt(total * share * (1 - share)) > CRITICAL_Z;
  return binomialTail(a.count, total, share) < SIGNIFICANCE;
}

/**
 * Returns the probability of at least `successes` in `trials`. It calculates with logarithms, because the
 * tiny intermediate values would otherwise be rounded to 0.
 */
function binomialTail(successes: number, trials: number, probability: number): number {
  const logOdds = Math.log(probability / (1 - probability));
  let sum = 0;
  for (let k = trials, logTerm = trials * Math.log(probability); k >= successes; k--) {
    sum += Math.exp(logTerm);
    logTerm += Math.log(k / (trials - k + 1)) - logOdds;
  }
  return sum;
}
