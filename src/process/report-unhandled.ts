import { chainOf } from '../errors/chain.js';
import { type Context, merge } from '../errors/context.js';
import { gatherContext } from '../errors/resolve.js';
import { afresh, secretKeysFor } from '../hub/contain.js';
import { dispatch } from '../hub/dispatch.js';
import type { Handler } from '../hub/handler.js';
import { textOutput } from '../hub/output.js';
import { formatReport } from '../report/format/format-report.js';
import { reportId } from '../report/id.js';
import { DEFAULT_SETTINGS } from '../report/options.js';
import { buildReport, faultNameOf } from '../report/to-report.js';
import { stderr } from '../runtime/stdio.js';
import { runFor } from './watchdog.js';

/** How an error that nobody caught is to be reported. */
export interface Unhandled {
  severity: 'fatal' | 'error';
  origin: 'uncaughtException' | 'unhandledRejection';
  /** Node prints it anyway. */
  isShown?: boolean;
  /** The handler is interrupted if it has not returned by then. */
  timeoutMs?: number;
}

/** Gives the error to the handler, and prints it unless the handler put it on stderr. */
export function reportUnhandled(
  handler: Handler,
  error: Error,
  { severity, origin, isShown, timeoutMs }: Unhandled,
): void {
  const id = reportId();
  const context: Context = { origin, $severity: severity, $unhandled: true, $id: id };
  const report = (): void => afresh(() => dispatch(handler, error, context));
  // Gathered first, as an interrupted handler may leave any async context behind.
  const known = gatherContext(error, context);
  const printed = stderrMentions([id, faultNameOf(chainOf(error))], () =>
    timeoutMs === undefined ? report() : runFor(timeoutMs, 'a handler', report),
  );
  if (printed || isShown) return;

  const { color, terminal } = textOutput(process.stderr);
  const shown = buildReport(error, merge(known, secretKeysFor(error)), DEFAULT_SETTINGS);
  stderr.write(`${formatReport(shown, { color, source: terminal })}\n`);
}

/** Whether `run` writes a text with all of `parts` to stderr: through errhub, or through the stream, as a logger would. */
function stderrMentions(parts: string[], run: () => void): boolean {
  let mentioned = false;
  const watch = (text: unknown): void => {
    mentioned ||= parts.every((part) => String(text).includes(part));
  };
  const stream = process.stderr;
  const { write } = stream;
  stderr.watcher = watch;
  stream.write = (...args: unknown[]): boolean => {
    watch(args[0]);
    return Reflect.apply(write, stream, args);
  };
  try {
    run();
  } finally {
    stream.write = write;
    stderr.watcher = undefined;
  }
  return mentioned;
}
