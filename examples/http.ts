import { addContext } from 'errhub';
import { consoleHandler } from 'errhub/console';
import { reportErrors } from 'errhub/http';
import { visit } from './visit.js';

const listener = reportErrors(consoleHandler(), (request) => {
  addContext({ orderId: request.url?.split('/').at(-1) });
  throw new Error('out of stock');
});

await visit(listener, '/orders/1042');
