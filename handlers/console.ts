import { type BackendOptions, formatReport, type Handler, type Report } from 'errhub';
import { checkOwnOptions, reportHandler, serializeReport, textOutput } from 'errhub/backend';
import { commonFieldsOf, MAX_REPORT_BYTES, PLATFORMS } from './logs/platforms.js';
import { applyStackOption, aStackOption, type StackOption } from './logs/stacks.js';
import { withByteLimit } from './vendors/event.js';
import { hasMethods } from './vendors/has-methods.js';

/** Options for {@link consoleHandler}. */
export interface ConsoleOptions extends BackendOptions {
  /**
   * The output format. Default: `'pretty'` on a terminal, and `'json'` otherwise.
   *
   * - `'pretty'` prints multi-line text for people to read.
   * - `'json'` prints each report as one line of JSON.
   * - `'google'`, `'datadog'`, `'ecs'` and `'lambda'` print one line of JSON with the fields that Google
   *   Cloud Logging, Datadog, Elastic and AWS Lambda expect.
   */
  format?: 'pretty' | 'json' | 'google' | 'datadog' | 'ecs' | 'lambda' | undefined;
  /** The stream to write to. Default: `process.stderr`, or `console.error` in runtimes without stderr. */
  stream?: NodeJS.WritableStream | undefined;
  /**
   * Controls how stack traces are printed. `false` omits them, and a function replaces each stack trace with
   * its return value. Default: stack traces are printed unchanged.
   *
   * In the `'pretty'` format, a function cannot change the frames. They are printed if the function returns a
   * truthy value for the outermost error, and omitted otherwise.
   */
  stack?: StackOption | undefined;
}

const NAME = 'consoleHandler';
const FORMATS = ['pretty', 'json', 'google', 'datadog', 'ecs', 'lambda'];

/**
 * Creates a handler that prints error reports, to stderr by default. Reports that are written to stderr or
 * stdout are not lost even if the application calls `process.exit()` immediately afterwards.
 *
 * @throws A `TypeError` if an option is invalid.
 *
 * @example
 * const handler = consoleHandler({ format: 'json' });
 * handle(handler, error);
 */
export function consoleHandler(options: ConsoleOptions = {}): Handler {
  checkOwnOptions(NAME, options, {
    format: {
      expected: `one of ${FORMATS.join(', ')}`,
      accepts: (value) => FORMATS.includes(value as string),
    },
    stream: { expected: 'a writable stream', accepts: (value) => hasMethods(value, 'write', 'on') },
    stack: aStackOption,
  });
  const { format: requestedFormat, stream, stack, ...reportOptions } = options;
  const output = textOutput(stream);
  const format = requestedFormat ?? (output.terminal ? 'pretty' : 'json');

  function render(report: Report): string {
    const shaped =
      stack === undefined
        ? report
        : { ...report, error: applyStackOption(report, stack), source: stack ? report.source : undefined };
    const hasFrames = stack === undefined || Boolean(shaped.error.stack);
    if (format === 'pretty')
      return formatReport(report, { color: output.color, source: output.terminal, stack: hasFrames });
    if (format === 'json') return serializeReport(shaped as Report);
    return JSON.stringify(PLATFORMS[format](commonFieldsOf(report, shaped, hasFrames)));
  }

  return reportHandler({
    ...reportOptions,
    ...(format in PLATFORMS && { limits: withByteLimit(MAX_REPORT_BYTES, options.limits) }),
    name: NAME,
    write: (report) => output.write(`${render(report)}\n`),
    flush: output.flush,
  });
}
