import { environment } from '../internal/environment.js';
import { MAX_UNWRITTEN_BYTES } from '../internal/fd-writer.js';
import { PendingWork } from '../internal/pending-work.js';
import { isStderrTerminal, stderr, writerFor } from '../internal/stdio.js';
import { warnAboutFailure } from './callback-failure.js';
import { absorbOwnErrors } from './stream-errors.js';

/** A destination for text, such as stderr or a file stream. Create one with {@link textOutput}. */
export interface TextOutput {
  /** Whether the destination is an interactive terminal (a TTY). */
  readonly terminal: boolean;
  /**
   * Whether to use ANSI colours. True for a terminal, unless `NO_COLOR` is set or `TERM` is `dumb`. The
   * `FORCE_COLOR` environment variable overrides all of these.
   */
  readonly color: boolean;
  /**
   * Writes `text` without adding a newline.
   *
   * @throws If a custom stream throws, or has buffered too much data because nothing is reading it.
   */
  write(text: string): void;
  /**
   * Waits for pending writes to finish.
   *
   * @param timeoutMs - The maximum time to wait, in milliseconds.
   * @returns `true` if all writes finished in time and none has failed since the previous flush.
   */
  flush(timeoutMs: number): Promise<boolean>;
}

/**
 * Creates a {@link TextOutput} that writes to a stream. A failed write does not crash the process.
 * Text written to `process.stderr` or `process.stdout` is not lost if `process.exit()` is called immediately
 * afterwards.
 *
 * @param stream - The stream to write to. Default: stderr, or `console.error` in runtimes without stderr.
 * @returns An object with `write` and `flush` methods, which also tells you whether to use colours.
 *
 * @example
 * const output = textOutput();
 * output.write(`${formatReport(report, { color: output.color })}\n`);
 * await output.flush(2000);
 */
export function textOutput(stream?: NodeJS.WritableStream): TextOutput {
  const terminal = stream ? (stream as { isTTY?: boolean }).isTTY === true : isStderrTerminal();
  const target = stream ? (writerFor(stream) ?? streamWriter(stream)) : stderr();
  return {
    terminal,
    color: wantsColor(terminal),
    write: (text) => target.write(text),
    flush: (timeoutMs) => target.flush(timeoutMs),
  };
}

export function wantsColor(terminal: boolean): boolean {
  const { FORCE_COLOR, NO_COLOR, TERM } = environment();
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return terminal && !NO_COLOR && TERM !== 'dumb';
}

function streamWriter(stream: NodeJS.WritableStream): Pick<TextOutput, 'write' | 'flush'> {
  const pending = new PendingWork();
  const written = (failure?: Error | null): void => {
    if (failure) {
      pending.recordLoss();
      warnAboutFailure('writing a report', failure);
    }
    pending.remove();
  };
  absorbOwnErrors(stream, written);
  return {
    write(text) {
      if (((stream as { writableLength?: number }).writableLength ?? 0) > MAX_UNWRITTEN_BYTES) {
        throw new Error('the stream is not being read');
      }
      pending.add();
      try {
        stream.write(text, written);
      } catch (failure) {
        pending.remove();
        throw failure;
      }
    },
    flush: (timeoutMs) => pending.flush(timeoutMs),
  };
}
