import type { Writable } from 'node:stream';
import { checkOwnOptions } from 'errhub/backend';
import { adoptLogger, LEVELS, type Level, type Logger } from './logger.js';

/** Output that never breaks its line must not fill the memory. */
const MAX_LINE_LENGTH = 64 * 1024;

/**
 * A stream that logs each line written to it, at one level. Empty lines are skipped.
 *
 * @example
 * child.stderr.pipe(levelWriter(logger, 'warn'));
 */
export function levelWriter(logger: Logger, level: Level): Writable {
  const target = adoptLogger('levelWriter', logger);
  const accepts = (value: unknown): boolean => LEVELS.includes(value as Level);
  checkOwnOptions(
    'levelWriter',
    { level },
    { level: { required: true, expected: `one of ${LEVELS.join(', ')}`, accepts } },
  );
  // A static import would keep the rest of this entry point out of browsers.
  const nodeProcess = globalThis.process?.versions?.node ? globalThis.process : undefined;
  const streams = nodeProcess?.getBuiltinModule?.('node:stream');
  if (!nodeProcess || !streams) throw new TypeError("levelWriter: this runtime does not have Node's streams");
  const decoder = new (nodeProcess.getBuiltinModule('node:string_decoder').StringDecoder)();
  let unfinished = '';

  function logLines(text: string, done: (error?: Error) => void): void {
    const lines = (unfinished + text).split(/\r?\n/);
    unfinished = (lines.at(-1) as string).length < MAX_LINE_LENGTH ? (lines.pop() as string) : '';
    try {
      for (const line of lines) if (line !== '') target[level](line);
    } catch (failure) {
      done(failure as Error);
      return;
    }
    done();
  }
  return new streams.Writable({
    write: (chunk, _, done) => logLines(decoder.write(chunk), done),
    final: (done) => logLines(`${decoder.end()}\n`, done),
  });
}
