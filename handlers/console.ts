import { type BackendOptions, formatReport, type Handler, type Report } from 'errhub';
import { checkOwnOptions, reportHandler, textOutput } from 'errhub/backend';
import { aStackOption, type StackOption, shapeStacks } from './logs/stack-option.js';

/** Options of {@link consoleHandler}. */
export interface ConsoleOptions extends BackendOptions {
  /** Default: `'pretty'` on a terminal, and else `'json'`, one report a line. */
  format?: 'pretty' | 'json' | undefined;
  /** Default: `process.stderr`, or `console.error` where there is none. */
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
  checkOwnOptions(NAME, options, {
    format: { expected: "'pretty' or 'json'", accepts: (value) => value === 'pretty' || value === 'json' },
    stream: { expected: 'a writable stream', accepts: isStream },
    stack: aStackOption,
  });
  const { format, stream, stack, ...reportOptions } = options;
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

function isStream(value: unknown): boolean {
  const stream = value as NodeJS.WritableStream | null;
  return typeof stream?.write === 'function' && typeof stream.on === 'function';
}
