// Programs that load other people's code and deal with its uncaught errors themselves.
import { process } from '../internal/runtime.js';

const RUNNER_SCRIPT = /node_modules[\\/](?:\.bin[\\/])?(?:_?mocha\w*|ava|jasmine|@?playwright|@?cucumber)\b/;

/**
 * Whether this process runs tests. Environment variables cannot tell, because the child processes that a test starts
 * inherit them. Jest needs no check: the `process` that it gives to tests never emits these events.
 */
export function isTestRunner(): boolean {
  const { moduleLoadList = [] } = process as { moduleLoadList?: string[] };
  return (
    '__vitest_worker__' in globalThis ||
    RUNNER_SCRIPT.test(process.argv[1] ?? '') ||
    moduleLoadList.includes('NativeModule internal/test_runner/harness')
  );
}

/** Whether Node was started without a script, or the current code was typed at the prompt of `repl.start()`. */
export function mayBeRepl(): boolean {
  return process.argv.length < 2 || Boolean((process as { domain?: unknown }).domain);
}
