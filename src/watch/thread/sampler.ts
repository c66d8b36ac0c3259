import type { Session } from 'node:inspector';
import { safeCall } from '../../internal/safe-access.js';
import { inspector, SAMPLER } from '../sample.js';

const CALL = `globalThis[Symbol.for('${SAMPLER}')]?.() //# sourceURL=${SAMPLER}`;

/**
 * Inspects the main thread from a worker thread. It uses the inspector, which can interrupt running
 * JavaScript. Each session is disconnected after use, because otherwise Node prints "Waiting for the debugger
 * to disconnect" at exit.
 */
export class Sampler {
  /**
   * Whether a stack sample was requested and has not arrived yet. If this stays `true`, the main thread is
   * running native code or collecting garbage.
   */
  isWaiting = false;
  readonly #isAllowed: boolean;

  constructor(isAllowed: boolean) {
    this.#isAllowed = isAllowed;
  }

  /**
   * Asks the main thread for a sample of its stack. The sample arrives later as a message on `parentPort`.
   */
  request(): void {
    if (this.isWaiting) return;
    const session = this.#connect();
    this.isWaiting = session !== undefined;
    session?.post('Runtime.evaluate', { expression: CALL, silent: true });
    session?.disconnect();
  }

  /**
   * Resolves to whether a debugger has paused the main thread.
   *
   * This sends a command with an invalid call frame id. V8 validates the id only while it is paused, so an
   * error about the call frame indicates a pause. `Debugger.enable` would also work, but it blocks the main
   * thread while it reads every loaded script.
   */
  isPaused(): Promise<boolean> {
    const session = this.#connect();
    return new Promise((resolve) => {
      if (!session) return resolve(false);
      session.post('Debugger.evaluateOnCallFrame', { callFrameId: 'none', expression: '' }, (error) => {
        resolve(error?.message.includes('call frame') === true);
        // Disconnect later, because an inspector session must not be disconnected inside its own callback.
        setImmediate(() => session.disconnect());
      });
    });
  }

  #connect(): Session | undefined {
    return safeCall(() => {
      const session = this.#isAllowed && inspector ? new inspector.Session() : undefined;
      session?.connectToMainThread();
      return session;
    });
  }
}
