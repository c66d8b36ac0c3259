import { reportId } from '../report/id.js';
import { check } from '../runtime/options.js';
import { createHandler } from './create.js';
import { forward } from './dispatch.js';
import { aHandler, type Handler } from './handler.js';
import { fromLayers, layersOf } from './layers.js';
import { all, close, flush } from './lifecycle.js';

/**
 * Gives each error to all of the handlers, in order and under one `$id`, whatever the others do.
 * Falsy entries are skipped.
 *
 * @example
 * const handler = compositeHandler(consoleHandler(), dsn && sentryHandler({ dsn }));
 */
export function compositeHandler(...handlers: (Handler | false | null | undefined | '' | 0)[]): Handler {
  const branches = handlers.filter((handler): handler is Handler => Boolean(handler));
  for (const branch of branches) check('compositeHandler', 'each handler', branch, aHandler);

  return createHandler({
    handle(error, context) {
      const { prefix, rest } = layersOf(context);
      const layers = { prefix, rest: { ...rest, $id: reportId(context.$id) } };
      for (const branch of branches) forward(branch, error, fromLayers(layers));
    },
    flush: (timeoutMs) => all(branches.map((branch) => flush(branch, timeoutMs))),
    close: (timeoutMs) => all(branches.map((branch) => close(branch, timeoutMs))),
  });
}
