import { type BackendOptions, formatReport, type Handler, type Report } from 'errhub';
import { checkOwnOptions, reportHandler, textOutput } from 'errhub/backend';
import { commonFieldsOf, MAX_REPORT_BYTES, PLATFORMS } from './logs/platforms.js';
import { aStackOption, type StackOption, shapeStacks } from './logs/stacks.js';
import { limitedTo } from './vendors/event.js';
import { hasMethods } from './vendors/has-methods.js';

/** Options of {@link consoleHandler}. */
export interface ConsoleOptions extends BackendOptions {
  /** Default: `'pretty'` on a terminal, and else `'json'`, one report a line. The others are lines for that log platform. */
  format?: 'pretty' | 'json' | 'google' | 'datadog' | 'ecs' | 'lambda' | undefined;
  /** Default: `process.stderr`, or `console.error` where there is none. */
  stream?: NodeJS.WritableStream | undefined;
  /** In the pretty format, a function only decides whether there are frames, by what it returns for the outermost error. */
  stack?: StackOption | undefined;
}

const NAME = 'consoleHandler';
const FORMATS = ['pretty', 'json', 'google', 'datadog', 'ecs', 'lambda'];

/**
 * Prints reports. On stderr and stdout they survive an immediate `process.exit()`.
 *
 * @example
 * handle(consoleHandler(), error);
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
    const shaped = stack === undefined ? report : { ...report, error: shapeStacks(report, stack) };
    const hasFrames = stack === undefined || Boolean(shaped.error.stack);
    if (format === 'pretty')
      return formatReport(report, { color: output.color, source: output.terminal, stack: hasFrames });
    return JSON.stringify(
      format === 'json' ? shaped : PLATFORMS[format](commonFieldsOf(report, shaped, hasFrames)),
    );
  }

  return reportHandler({
    ...reportOptions,
    ...(format in PLATFORMS && { limits: limitedTo(MAX_REPORT_BYTES, options.limits) }),
    name: NAME,
    write: (report) => output.write(`${render(report)}\n`),
    flush: output.flush,
  });
}
