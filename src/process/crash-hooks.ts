import { aDuration, aFunction, anInteger, check, checkOptions, oneOf } from '../base/options.js';
import { shared } from '../base/shared.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { onNode } from '../platform/node.js';
import { listenToGlobalEvents } from './global-events.js';
import type { CrashHookOptions } from './options.js';
import { type CrashState, listenToProcess } from './process-events.js';
import { someSignals } from './signals.js';

const state = shared<CrashState & { uninstall?: () => void }>('crashHooks', () => ({}));

/**
 * Reports uncaught exceptions and unhandled rejections. A crash is shown on stderr and flushed, and the
 * process then exits with code 1. In a browser or on the edge, it only reports.
 * A second call replaces the first. Gives a function that uninstalls the hooks.
 *
 * @example
 * installCrashHooks(handler, { signals: ['SIGTERM'] });
 */
export function installCrashHooks(handler: Handler, options: CrashHookOptions = {}): () => void {
  check('installCrashHooks', 'handler', handler, aHandler);
  checkOptions('installCrashHooks', options, {
    timeoutMs: aDuration,
    exitCode: anInteger(0, 255),
    rejections: oneOf('exit', 'continue'),
    onCrash: aFunction,
    signals: someSignals,
  });
  state.uninstall?.();
  const stop = onNode ? listenToProcess(handler, options, state) : listenToGlobalEvents(handler);

  function uninstall(): void {
    if (state.uninstall !== uninstall) return;
    state.uninstall = undefined;
    stop();
  }
  state.uninstall = uninstall;
  return uninstall;
}
