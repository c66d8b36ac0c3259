import { PendingWork } from '../internal/backlog.js';
import { environment } from '../internal/environment.js';
import { MAX_UNWRITTEN_BYTES } from '../internal/fd-writer.js';
import { isStderrTerminal, stderr, stdioOf } from '../internal/stdio.js';
import { warnAboutFailure } from './callback-failure.js';
import { absorbOwnErrors } from './stream-errors.js';

/** A place to write text to. */
export interface TextOutput {
  /** Whether a person is watching. */
  readonly terminal: boolean;
  /** Whether colour is wanted, going by the terminal, `NO_COLOR` and `FORCE_COLOR`. */
  readonly color: boolean;
  write(text: string): void;
  flush(timeoutMs: number): Promise<boolean>;
}

/**
 * Writes to a stream without letting it crash the process. What is written to `process.stderr` or
 * `process.stdout` also survives an immediate `process.exit()`. The default is stderr, or `console.error`
 * where there is none.
 *
 * @example
 * const output = textOutput();
 * output.write(`${formatReport(report, { color: output.color })}\n`);
 */
export function textOutput(stream?: NodeJS.WritableStream): TextOutput {
  const terminal = stream ? (stream as { isTTY?: boolean }).isTTY === true : isStderrTerminal();
  const target = stream ? (stdioOf(stream) ?? streamWriter(stream)) : stderr();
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
