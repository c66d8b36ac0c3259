// Detects test runners and the REPL. They handle uncaught errors themselves, so errhub must not exit the
// process when it runs inside them.
import { process } from '../internal/runtime.js';

/** Matches the path of a test runner's entry script, such as `node_modules/.bin/mocha`. */
const RUNNER_SCRIPT = /node_modules[\\/](?:\.bin[\\/])?(?:_?mocha\w*|ava|jasmine|@?playwright|@?cucumber)\b/;

/**
 * Returns true if this process is a test runner. Environment variables are not used for this check, because
 * child processes that a test starts inherit them. Jest needs no check, because the `process` object inside
 * Jest tests never emits `uncaughtException` or `unhandledRejection`.
 */
export function isTestRunner(): boolean {
  const { moduleLoadList = [] } = process as { moduleLoadList?: string[] };
  return (
    '__vitest_worker__' in globalThis ||
    RUNNER_SCRIPT.test(process.argv[1] ?? '') ||
    moduleLoadList.includes('NativeModule internal/test_runner/harness')
  );
}

/**
 * Returns true if the code may be running in a REPL. This is the case if Node was started without a script,
 * or if a domain is active, as it is for code typed at a `repl.start()` prompt.
 */
export function mayBeRepl(): boolean {
  return process.argv.length < 2 || Boolean((process as { domain?: unknown }).domain);
}
