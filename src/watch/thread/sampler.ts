import type { Session } from 'node:inspector';
import { attempt } from '../../errors/probe.js';
import { inspector } from '../inspector.js';
import { SAMPLER } from '../sample.js';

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

  /** Whether a debugger holds the main thread. A session is told so as soon as it enables its own debugger. */
  isPaused(): Promise<boolean> {
    const session = this.#connect();
    return new Promise((resolve) => {
      if (!session) return resolve(false);
      session.once('Debugger.paused', () => resolve(true));
      session.post('Debugger.enable');
      session.post('Debugger.disable', () => {
        resolve(false);
        // Node aborts if a session is disconnected from within its own callback.
        setImmediate(() => session.disconnect());
      });
    });
  }

  #connect(): Session | undefined {
    return attempt(() => {
      const session = this.#isAllowed && inspector ? new inspector.Session() : undefined;
      session?.connectToMainThread();
      return session;
    }, undefined);
  }
}
