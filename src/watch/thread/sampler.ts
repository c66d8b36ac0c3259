import type { Session } from 'node:inspector';
import { safeCall } from '../../internal/safe-access.js';
import { inspector, SAMPLER } from '../sample.js';

const CALL = `globalThis[Symbol.for('${SAMPLER}')]?.() //# sourceURL=${SAMPLER}`;

/**
 * Asks the main thread questions through the inspector, which interrupts any JavaScript to answer. No session
 * stays connected: Node would print "Waiting for the debugger to disconnect" at exit.
 */
export class Sampler {
  /** A sample was asked for and has not come: the main thread is in native code, or collecting garbage. */
  isWaiting = false;
  readonly #isAllowed: boolean;

  constructor(isAllowed: boolean) {
    this.#isAllowed = isAllowed;
  }

  /** The sample arrives as a message. */
  request(): void {
    if (this.isWaiting) return;
    const session = this.#connect();
    this.isWaiting = session !== undefined;
    session?.post('Runtime.evaluate', { expression: CALL, silent: true });
    session?.disconnect();
  }

  /**
   * Whether a debugger holds the main thread. Only then does V8 get as far as finding fault with the frame's id.
   * `Debugger.enable` would tell too, but it blocks the main thread while it reads every script.
   */
  isPaused(): Promise<boolean> {
    const session = this.#connect();
    return new Promise((resolve) => {
      if (!session) return resolve(false);
      session.post('Debugger.evaluateOnCallFrame', { callFrameId: 'none', expression: '' }, (error) => {
        resolve(error?.message.includes('call frame') === true);
        // A session must not be disconnected from within its own callback.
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
