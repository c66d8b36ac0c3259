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
import { builtin, isBrowserBuild, onNode } from '../internal/runtime.js';
import { shared } from '../internal/shared-state.js';
import { listenToGlobalEvents } from './global-events.js';
import { type CrashHookOptions, type CrashState, listenToProcess } from './process-events.js';

/**
 * Returns the state of errhub's listeners for uncaught errors, which all loaded copies of errhub share. The
 * browser build uses a separate key, so that it cannot replace the server's listeners during server-side
 * rendering.
 */
export const crashState: () => CrashState = shared(onNode ? 'crashHooks' : 'pageHooks', () => ({}));

const someSignals: Rule = {
  expected: "a list of signals that can be caught, such as ['SIGTERM']",
  accepts: (value) => Array.isArray(value) && value.every(canBeCaught),
};

/**
 * Reports uncaught exceptions and unhandled promise rejections to `handler`. Call it once, as early as
 * possible. A second call replaces the hooks of the first.
 *
 * On Node.js, Bun and Deno, errhub by default also prints the error to stderr, waits for the report to be
 * sent, and exits the process with code 1. In browsers and on edge runtimes, errhub only reports the error,
 * and the options have no effect.
 *
 * @param handler - The handler that receives the errors.
 * @param options - Controls whether and how the process exits.
 * @returns A function that uninstalls the hooks.
 * @throws A `TypeError` if `handler` is not a handler, or if an option is invalid or unknown.
 *
 * @example
 * const uninstall = installCrashHooks(handler, { signals: ['SIGTERM'] });
 */
export function installCrashHooks(handler: Handler, options: CrashHookOptions = {}): () => void {
  check('installCrashHooks', 'handler', handler, aHandler);
  // The options affect only a Node.js process, so the browser build leaves out the code that checks them.
  if (!isBrowserBuild)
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
