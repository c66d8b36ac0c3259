import { handle } from 'errhub';
import { isError } from 'h3';
import { defineNitroPlugin } from 'nitropack/runtime';
import { handler } from '../handler';

export default defineNitroPlugin((nitro) => {
  // This hook also sees uncaught exceptions and unhandled rejections, so do not install the crash hooks.
  nitro.hooks.hook('error', (error, { event }) => {
    if (isError(error) && error.statusCode < 500) return;
    const original = isError(error) && error.unhandled ? error.cause : error;
    handle(handler, original, {
      $request: event?.node.req,
      $route: event?.context.matchedRoute?.path,
      $unhandled: true,
    });
  });
});
