// Handles write errors on a stream that errhub shares with the application. A failure to write a report must
// not crash the process, but the application's own failed writes must behave as they do without errhub.
import { onNextTurn } from '../internal/event-loop.js';

type WriteCallback = (failure?: Error | null) => void;

const guarded = new WeakSet<object>();
const errhubCallbacks = new WeakSet<WriteCallback>();

/**
 * Adds an `error` listener to the stream, so that a failed write by errhub does not become an uncaught
 * exception. The listener is removed as soon as one of the application's own writes fails.
 *
 * @param errhubCallback - The callback that errhub passes to `stream.write`. It identifies errhub's writes,
 *   and receives their errors.
 */
export function absorbOwnErrors(stream: NodeJS.WritableStream, errhubCallback: WriteCallback): void {
  errhubCallbacks.add(errhubCallback);
  if (guarded.has(stream)) return;
  guarded.add(stream);

  let absorbed: unknown;
  function absorb(error: unknown): void {
    if (stream.listenerCount?.('error') === 1) absorbed = error;
  }
  function stopAbsorbing(): void {
    stream.off?.('error', absorb);
    // A stream emits only its first error. If errhub's listener was the only one to receive that error, the
    // application has not seen it, so it is emitted again.
    const unseen = absorbed;
    absorbed = undefined;
    if (unseen) onNextTurn(() => stream.emit('error', unseen));
  }
  stream.on('error', absorb);

  // Wrap `stream.write` to detect the application's failed writes. A Proxy keeps the properties of the
  // original method, which matters when that method is a spy in a test.
  const write = new Proxy(stream.write, {
    apply(original, self, args: unknown[]) {
      const callback = args.find((arg): arg is WriteCallback => typeof arg === 'function');
      if (callback && errhubCallbacks.has(callback)) return Reflect.apply(original, self, args);
      const onWritten: WriteCallback = (failure) => {
        if (failure) stopAbsorbing();
        callback?.(failure);
      };
      const [chunk, encoding] = args;
      const data = typeof encoding === 'string' ? [chunk, encoding] : [chunk];
      return Reflect.apply(original, self, [...data, onWritten]);
    },
  });
  Reflect.set(stream, 'write', write);
}
