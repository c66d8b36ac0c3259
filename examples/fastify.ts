import { addContext } from 'errhub';
import { consoleHandler } from 'errhub/console';
import { reportErrors } from 'errhub/fastify';
import fastify from 'fastify';
import { visit } from './visit.js';

const app = fastify();
app.register(reportErrors(consoleHandler()));
app.get<{ Params: { id: string } }>('/orders/:id', (request) => {
  addContext({ orderId: request.params.id });
  throw new Error('out of stock');
});

await app.ready();
await visit(app.routing, '/orders/1042');
