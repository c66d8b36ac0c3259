import { aDuration, aFunction, anInteger, check, checkOptions, oneOf } from '../base/options.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { onNode } from '../platform/node.js';
import { listenToGlobalEvents } from './global-events.js';
import type { CrashHookOptions } from './options.js';
import { crashState, listenToProcess } from './process-events.js';
import { someSignals } from './signals.js';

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
    exceptions: oneOf('exit', 'continue'),
    onCrash: aFunction,
    signals: someSignals,
  });
  crashState.uninstall?.();
  const stop = onNode ? listenToProcess(handler, options, crashState) : listenToGlobalEvents(handler);

  function uninstall(): void {
    if (crashState.uninstall !== uninstall) return;
    crashState.uninstall = undefined;
    stop();
  }
  crashState.uninstall = uninstall;
  return uninstall;
}
