import { Writable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { demand } from '../shared/options.js';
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
  demand(LEVELS.includes(level), 'levelWriter', 'level', `one of ${LEVELS.join(', ')}`);
  const decoder = new StringDecoder();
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
  return new Writable({
    write: (chunk: Buffer, _, done) => logLines(decoder.write(chunk), done),
    final: (done) => logLines(`${decoder.end()}\n`, done),
  });
}
