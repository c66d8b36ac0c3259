// Extracts an application's own output from the lines that Docker, Kubernetes, journald and pm2 store.
import { safeCall } from '../../internal/safe-access.js';
import { timeOf } from './fields.js';

export interface Output {
  /** One or more lines, or `undefined` if journalctl left the text out. */
  text: string | undefined;
  /**
   * Identifies the output stream, such as stdout. The parts of a long line are joined per stream, because
   * lines of another stream can come between them.
   */
  stream: string;
  /** False if the last line of `text` continues in the stream's next entry. */
  isComplete: boolean;
  time: string | undefined;
}

/**
 * Matches the prefix of a line in a Kubernetes (CRI) log file, such as `2026-01-31T09:00:00Z stdout F `. It
 * captures the time, the stream, and a flag: `P` for a partial line, or `F` for the final part.
 */
const CRI = /^(\d{4}-\S+) (stdout|stderr) ([PF]) /;
/** Matches a JSON line of Docker, of pm2 with `--log-type json`, or of `journalctl -o json`. */
const JSON_ENVELOPE = /^\{"log":|^\{"message":.*"process_id":|"__REALTIME_TIMESTAMP" ?:/;

/**
 * Extracts the application's output from one log line of Docker, Kubernetes, journald or pm2. Returns
 * `undefined` for any other line.
 */
export function unwrap(line: string): Output | undefined {
  const cri = line[4] === '-' && CRI.exec(line);
  if (cri) {
    const [prefix, time, stream = '', flag] = cri;
    return { text: line.slice(prefix.length), stream, isComplete: flag === 'F', time: timeOf(time) };
  }
  const entry = line[0] === '{' && JSON_ENVELOPE.test(line) ? safeCall(() => JSON.parse(line)) : undefined;
  if (entry?.__REALTIME_TIMESTAMP) {
    // journalctl prints text with control characters as an array of bytes, and a long text as `null`.
    const { MESSAGE: message } = entry;
    return {
      text:
        message === null
          ? undefined
          : Array.isArray(message)
            ? Buffer.from(message).toString()
            : String(message ?? ''),
      stream: String(entry._STREAM_ID ?? entry._PID),
      isComplete: entry._LINE_BREAK !== 'line-max',
      time: timeOf(entry.__REALTIME_TIMESTAMP / 1000),
    };
  }
  const text = entry?.log ?? entry?.message;
  if (typeof text !== 'string') return undefined;
  // Some log collectors remove the newline from every entry, so a complete line can look like a partial one.
  // Real partial lines are long, so a short entry is taken to be complete.
  const isComplete = text.endsWith('\n') || text.length < 1000;
  const stream = `${entry.stream ?? entry.type} ${entry.process_id}`;
  return { text, stream, isComplete, time: timeOf(entry.time ?? entry.timestamp) };
}
