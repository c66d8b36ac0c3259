import type { Writable } from 'node:stream';
import { checkOwnOptions } from 'errhub/backend';
import { LEVELS, type Level, type Logger, validateLogger } from './logger.js';

/**
 * An unfinished line is logged as soon as it reaches this length. Without a limit, output that has no line
 * breaks would be buffered until memory runs out.
 */
const MAX_LINE_LENGTH = 64 * 1024;

/**
 * Creates a writable stream that logs each line written to it. Empty lines are skipped.
 *
 * @param logger - The logger that receives the lines.
 * @param level - The level at which every line is logged.
 * @throws A `TypeError` if an argument is invalid or the runtime does not have Node's streams.
 *
 * @example
 * child.stderr.pipe(levelWriter(logger, 'warn'));
 */
export function levelWriter(logger: Logger, level: Level): Writable {
  const target = validateLogger('levelWriter', logger);
  const accepts = (value: unknown): boolean => LEVELS.includes(value as Level);
  const aLevel = { required: true, expected: `one of ${LEVELS.join(', ')}`, accepts };
  checkOwnOptions('levelWriter', { level }, { level: aLevel });
  // `node:stream` is loaded at run time. A static import would make `errhub/logger` unusable in browsers.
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
