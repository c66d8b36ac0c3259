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
