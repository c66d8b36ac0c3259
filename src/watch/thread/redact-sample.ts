import { merge } from '../../errors/context.js';
import type { Redactor } from '../../redact/redaction.js';
import { buildReport } from '../../report/build.js';
import type { Report } from '../../report/report.js';
import { defaultSettings } from '../../report/to-report.js';
import { errorAt } from '../errors.js';
import { MAX_SAMPLE_BYTES } from '../record/format.js';
import type { SampleCopy } from '../sample.js';

/** A sample as a bounded report, redacted as any report of its scope is, and by all that any backend calls secret. */
export function redactSample({ frames, context, unshown, secrets, environment }: SampleCopy): Report {
  Object.assign(process.env, environment);
  const settings = defaultSettings();
  const redactor: Redactor = {
    begin($redact) {
      const redaction = settings.redactor.begin($redact);
      for (const value of unshown) redaction.learn(value);
      return redaction;
    },
  };
  const error = errorAt('EventLoopBlocked', 'the event loop was blocked', frames);
  const limits = { ...settings.limits, bytes: MAX_SAMPLE_BYTES };
  return buildReport(error, merge(context, ...secrets.map(($redact) => ({ $redact }))), { limits, redactor });
}
