import { occurrenceOf } from '../context/occurrence.js';
import { textOutput } from '../diagnostics/text-output.js';
import { chainOf } from '../errors/chain.js';
import { merge } from '../errors/context.js';
import { outsideHandlers } from '../hub/call-chain.js';
import { trackDuplicates } from '../hub/duplicates.js';
import { forward } from '../hub/handle.js';
import type { Handler } from '../hub/handler.js';
import { stderr, watchStderr } from '../internal/stdio.js';
import { globalRedactConfig } from '../redact/config.js';
import { buildReport } from '../report/build.js';
import { formatReport } from '../report/format.js';
import { reportId } from '../report/report.js';
import { reportNameOf } from '../report/reported-chain.js';
import { defaultSettings } from '../report/to-report.js';

/** Describes how to report an uncaught exception or an unhandled rejection. */
export interface Unhandled {
  severity: 'fatal' | 'error';
  origin: 'uncaughtException' | 'unhandledRejection';
  /** True if Node or a test runner prints the error, so that errhub does not need to print it. */
  isPrinted?: boolean;
}

/**
 * Passes an uncaught error to the handler. Then prints the error to stderr, unless the handler has already
 * printed it there or `isPrinted` is true.
 */
export function reportUnhandled(
  handler: Handler,
  error: Error,
  { severity, origin, isPrinted: isShown }: Unhandled,
): void {
  const id = reportId();
  const occurrence = occurrenceOf(error, { origin, $severity: severity, $unhandled: true, $id: id });
  const name = reportNameOf(chainOf(error));
  let printed = false;
  watchStderr(
    () => outsideHandlers(() => forward(handler, trackDuplicates(occurrence, reportUnhandled))),
    (text) => {
      printed ||= text.includes(id) && text.includes(name);
    },
  );
  if (printed || isShown) return;

  const { color, terminal } = textOutput();
  const context = merge(occurrence.context, { $redact: globalRedactConfig() });
  const report = buildReport(error, context, defaultSettings());
  stderr().write(`${formatReport(report, { color, source: terminal })}\n`);
}
