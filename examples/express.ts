import { addContext } from 'errhub';
import { consoleHandler } from 'errhub/console';
import { reportErrors, requestContext } from 'errhub/express';
import express from 'express';
import { visit } from './visit.js';

const app = express();
app.use(requestContext());
app.get('/orders/:id', (request) => {
  addContext({ orderId: request.params.id });
  throw new Error('out of stock');
});
app.use(reportErrors(consoleHandler()));

await visit(app, '/orders/1042');
