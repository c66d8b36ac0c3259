// Ways to use an SDK's client without its side effects, and without changing one that the program owns.
import { type Backend, handlerWithFilter } from 'errhub';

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
 * Tells `notice` of each crash as it is handled, which is before the hooks of the program's own client
 * see it. The backend can then keep those from reporting it a second time.
 */
export function noticingCrashes(backend: Backend, notice: (error: Error) => void): Backend {
  const noticing = handlerWithFilter(backend, (error, { $unhandled }) => {
    if ($unhandled) notice(error);
    return false;
  });
  return Object.assign(noticing as Backend, { stats: backend.stats });
}
