// Ways to use an SDK's client without its side effects, and without changing one that the program owns.
import type { Backend, Context } from 'errhub';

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

/** An object that is `original` in all but `changes`. A call through it leaves the original as it was. */
export function overriding<T extends object>(original: T, changes: Partial<T>): T {
  return Object.assign(Object.create(original), changes);
}

/**
 * Has each `handle` of the backend go through `around`. That is the moment to note what the program's
 * client knows: by the time of the send, the program may have moved on to another user.
 */
export function intercepting(
  backend: Backend,
  around: (proceed: () => void, error: unknown, context: Context | undefined) => void,
): Backend {
  const { handle } = backend;
  backend.handle = (error, context) => around(() => handle(error, context), error, context);
  return backend;
}
