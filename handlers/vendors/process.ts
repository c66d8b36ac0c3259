// Works around two problems in vendor SDKs: they add listeners to `process` without being asked, and they
// assume that the working directory still exists.

const HOOKS = ['uncaughtException', 'unhandledRejection', 'beforeExit'];

/**
 * Calls `create` to build an SDK client, then removes the crash and exit listeners that it added to
 * `process`.
 */
export function withoutHooks<T>(create: () => T): T {
  const emitter: NodeJS.EventEmitter = process;
  const before = new Set(HOOKS.flatMap((event) => emitter.listeners(event)));
  const client = create();
  for (const event of HOOKS) {
    for (const listener of emitter.listeners(event)) {
      if (!before.has(listener)) emitter.off(event, listener as () => void);
    }
  }
  return client;
}

let lastKnown = workingDirectory();

function workingDirectory(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}

/** Returns the working directory. If that directory has been deleted, returns its last known path. */
export function projectRoot(): string | undefined {
  lastKnown = workingDirectory() ?? lastKnown;
  return lastKnown;
}

/** Returns the path of `file` relative to the working directory, or `undefined` if the file is outside it. */
export function pathInProject(file: string): string | undefined {
  const root = projectRoot()?.replaceAll('\\', '/').replace(/\/?$/, '/');
  const path = file.replaceAll('\\', '/');
  return root && path.startsWith(root) ? path.slice(root.length) : undefined;
}

/**
 * Calls the synchronous function `run`, and makes sure that `process.cwd()` does not throw during the call.
 * `process.cwd()` throws if the directory has been deleted, and the Bugsnag and Airbrake SDKs do not catch
 * that error.
 */
export function withWorkingDirectory<T>(run: () => T): T {
  if (workingDirectory() !== undefined) return run();
  const { cwd } = process;
  process.cwd = () => lastKnown ?? '/';
  try {
    return run();
  } finally {
    process.cwd = cwd;
  }
}
