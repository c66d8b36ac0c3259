import { all } from '../base/deadline.js';
import { check } from '../base/options.js';
import { addOnTop } from '../errors/occurrence.js';
import { reportId } from '../report/id.js';
import { createHandler } from './create.js';
import { aHandler, type Handler } from './handler.js';
import { close, flush } from './lifecycle.js';
import { receiverOf } from './receiver-of.js';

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
    next: branches,
    receive(occurrence) {
      const identified = addOnTop(occurrence, { $id: reportId(occurrence.context.$id) });
      const common = { ...identified, reports: new Map() };
      for (const branch of branches) {
        const receiver = receiverOf(branch);
        receiver.receive(common);
        // The program's code behind it may have changed the error, which the later branches are to see.
        if (receiver.behaviour.next) common.reports.clear();
      }
    },
    flush: (timeoutMs) => all(branches.map((branch) => flush(branch, timeoutMs))),
    close: (timeoutMs) => all(branches.map((branch) => close(branch, timeoutMs))),
  });
}
