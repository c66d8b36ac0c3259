import { getRequestListener } from '@hono/node-server';
import { addContext } from 'errhub';
import { consoleHandler } from 'errhub/console';
import { reportErrors } from 'errhub/hono';
import { Hono } from 'hono';
import { visit } from './visit.js';

const app = new Hono();
app.use(reportErrors(consoleHandler()));
app.get('/orders/:id', (c) => {
  addContext({ orderId: c.req.param('id') });
  throw new Error('out of stock');
});

await visit(getRequestListener(app.fetch), '/orders/1042');
