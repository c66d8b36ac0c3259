import { formatReport, type Handler, type Report, type ReportOptions } from 'errhub';
import { reportHandler, textOutput } from 'errhub/backend';
import { demand, demandOptions } from './shared/options.js';
import { demandStackOption, type StackOption, shapeStacks } from './shared/stack-option.js';

/** Options of {@link consoleHandler}. */
export interface ConsoleOptions extends ReportOptions {
  /** Default: `'pretty'` on a terminal, and else `'json'`, one report a line. */
  format?: 'pretty' | 'json' | undefined;
  /** Default: `process.stderr`. */
  stream?: NodeJS.WritableStream | undefined;
  /** In the pretty format, a function only decides whether there are frames, by what it returns for the outermost error. */
  stack?: StackOption | undefined;
}

const NAME = 'consoleHandler';

/**
 * Prints reports. On stderr and stdout they survive an immediate `process.exit()`.
 *
 * @example
 * handle(consoleHandler(), error);
 */
export function consoleHandler(options: ConsoleOptions = {}): Handler {
  demandOptions(NAME, options);
  const { format, stream = process.stderr, stack, ...reportOptions } = options;
  demand(
    format === undefined || format === 'pretty' || format === 'json',
    NAME,
    'format',
    "'pretty' or 'json'",
  );
  demand(
    typeof stream?.write === 'function' && typeof stream.on === 'function',
    NAME,
    'stream',
    'a writable stream',
  );
  demandStackOption(NAME, stack);
  const output = textOutput(stream);

  function pretty(report: Report): string {
    const hasFrames = stack === undefined || Boolean(shapeStacks(report, stack).stack);
    return formatReport(report, { color: output.color, source: output.terminal, stack: hasFrames });
  }
  function json(report: Report): string {
    return JSON.stringify(stack === undefined ? report : { ...report, error: shapeStacks(report, stack) });
  }
  const render = (format ? format === 'pretty' : output.terminal) ? pretty : json;

  return reportHandler({
    ...reportOptions,
    name: NAME,
    write: (report) => output.write(`${render(report)}\n`),
    flush: output.flush,
  });
}
