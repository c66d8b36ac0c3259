import type { SendOptions } from 'errhub';
import type { Client } from './client.js';

type Options = ReturnType<Client['getOptions']>;

/** The client's options as they hold for one of our events. `fail` is called if its `beforeSend` does. */
export function optionsFor(
  client: Client,
  spooledBy: SendOptions['spooledBy'],
  fail: (cause: unknown) => void,
): Options {
  const options = client.getOptions();
  const { beforeSend = (unchanged) => unchanged, environment, release } = options;
  const isThisRelease = !spooledBy || (release !== undefined && spooledBy.release === release);
  return {
    ...options,
    environment: spooledBy?.environment ?? environment,
    ...(!isThisRelease && { release: spooledBy.release, dist: undefined }),
    // Sentry 8 and 9 cut a message at 250 characters by default.
    maxValueLength: options.maxValueLength ?? Number.POSITIVE_INFINITY,
    // Before 11, the SDK records no drop if this rejects or returns nothing.
    async beforeSend(event, hint) {
      // These two name this release's source maps and packages.
      const own = isThisRelease ? event : { ...event, debug_meta: undefined, modules: undefined };
      try {
        const kept = await beforeSend(own, hint);
        return typeof kept === 'object' ? kept : null;
      } catch (cause) {
        fail(cause);
        return null;
      }
    },
  };
}
