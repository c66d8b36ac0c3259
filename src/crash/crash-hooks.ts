import { aHandler, type Handler } from '../hub/handler.js';
import {
  aDuration,
  aFunction,
  anInteger,
  check,
  checkOptions,
  oneOf,
  type Rule,
} from '../internal/options.js';
import { builtin, onNode } from '../internal/runtime.js';
import { shared } from '../internal/shared-state.js';
import { listenToGlobalEvents } from './global-events.js';
import { type CrashHookOptions, type CrashState, listenToProcess } from './process-events.js';

/** A page's hooks that a server runs while it renders must not replace the server's. */
export const crashState: () => CrashState = shared(onNode ? 'crashHooks' : 'pageHooks', () => ({}));

const someSignals: Rule = {
  expected: "a list of signals that can be caught, such as ['SIGTERM']",
  accepts: (value) => Array.isArray(value) && value.every(canBeCaught),
};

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
  crashState().uninstall?.();
  const stop = onNode ? listenToProcess(handler, options, crashState()) : listenToGlobalEvents(handler);

  function uninstall(): void {
    if (crashState().uninstall !== uninstall) return;
    crashState().uninstall = undefined;
    stop();
  }
  crashState().uninstall = uninstall;
  return uninstall;
}

function canBeCaught(name: string): boolean {
  const exists = onNode ? Object.hasOwn(builtin('node:os').constants.signals, name) : /^SIG/.test(name);
  return exists && name !== 'SIGKILL' && name !== 'SIGSTOP';
}
