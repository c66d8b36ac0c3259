import { listOf, merge } from '../../errors/context.js';
import { isPlainObject } from '../../errors/probe.js';
import { DEFAULT_SETTINGS } from '../../report/options.js';
import type { Report } from '../../report/report.js';
import { buildReport } from '../../report/to-report.js';
import { errorAt } from '../errors.js';
import { MAX_SAMPLE_BYTES } from '../record/format.js';
import type { SampleCopy } from '../sample.js';

const SETTINGS = { ...DEFAULT_SETTINGS, limits: { ...DEFAULT_SETTINGS.limits, bytes: MAX_SAMPLE_BYTES } };

/** A sample as a bounded report, without anything that any part of the program calls secret. */
export function redactSample({ frames, context, secrets, environment }: SampleCopy): Report {
  // The values of secret variables are hidden wherever they appear.
  Object.assign(process.env, environment);
  const error = errorAt('EventLoopBlocked', 'the event loop was blocked', frames);
  return buildReport(
    error,
    merge(context, { $redact: secrets.flatMap(listOf).map(withoutExceptions) }),
    SETTINGS,
  );
}

/** What one backend may see is not therefore fit for the disk. */
function withoutExceptions(redact: unknown): unknown {
  return isPlainObject(redact) ? { ...redact, allow: undefined } : redact;
}
