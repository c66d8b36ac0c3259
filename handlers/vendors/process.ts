// What SDKs do with the process unasked: they hook it, and they take its working directory for granted.

const HOOKS = ['uncaughtException', 'unhandledRejection', 'beforeExit'];

/** Builds a client, and takes away the process hooks that its constructor installs unasked. */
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

/** The working directory, or what it last was if it has been deleted. */
export function projectRoot(): string | undefined {
  lastKnown = workingDirectory() ?? lastKnown;
  return lastKnown;
}

/** A file's path from the project's root, if it lies within it. */
export function pathInProject(file: string): string | undefined {
  const root = projectRoot()?.replaceAll('\\', '/').replace(/\/?$/, '/');
  const path = file.replaceAll('\\', '/');
  return root && path.startsWith(root) ? path.slice(root.length) : undefined;
}

/** Runs synchronous SDK code that calls `process.cwd()` unguarded, as Bugsnag's and Airbrake's does. */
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
