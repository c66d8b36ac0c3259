import { addContext } from 'errhub';
import { consoleHandler } from 'errhub/console';
import { reportErrors } from 'errhub/koa';
import Koa from 'koa';
import { visit } from './visit.js';

const app = new Koa();
app.use(reportErrors(consoleHandler()));
app.use((ctx) => {
  addContext({ orderId: ctx.path.split('/').at(-1) });
  throw new Error('out of stock');
});

await visit(app.callback(), '/orders/1042');
