// A report that cannot be written must not crash the program, but the program's own failed writes must still do so.
import { onNextTurn } from '../internal/event-loop.js';

type WriteCallback = (failure?: Error | null) => void;

const guarded = new WeakSet<object>();
const errhubCallbacks = new WeakSet<WriteCallback>();

/**
 * Listens for the stream's `error` event until one of the program's own writes fails. Writes that pass `ownCallback`
 * are errhub's, and their callback receives the error instead.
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
    // A stream emits only its first error. If errhub's write caused that, the program has not seen it yet.
    const unseen = absorbed;
    absorbed = undefined;
    if (unseen) onNextTurn(() => stream.emit('error', unseen));
  }
  stream.on('error', absorb);

  // A Proxy keeps the properties of the method, which may be a test's spy.
  const write = new Proxy(stream.write, {
    apply(original, self, args: unknown[]) {
      const callback = args.find((arg): arg is WriteCallback => typeof arg === 'function');
      if (callback && errhubCallbacks.has(callback)) return Reflect.apply(original, self, args);
      const onWritten: WriteCallback = (failure) => {
        if (failure) stopAbsorbing();
        callback?.(failure);
      };
      const [chunk, encoding] = args;
      return Reflect.apply(
        original,
        self,
        typeof encoding === 'string' ? [chunk, encoding, onWritten] : [chunk, onWritten],
      );
    },
  });
  Reflect.set(stream, 'write', write);
}
