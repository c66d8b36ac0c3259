import { initTRPC } from '@trpc/server';
import { createExpressMiddleware } from '@trpc/server/adapters/express';
import { getHTTPStatusCodeFromError } from '@trpc/server/http';
import { handle, wrap } from 'errhub';
import { reportErrors, requestContext } from 'errhub/express';
import express from 'express';
import { handler } from './handler.js';

const t = initTRPC.create();
const router = t.router({
  price: t.procedure.input(String).query(({ input: sku }) => {
    throw wrap(new Error('out of stock'), 'look up price', { sku });
  }),
});

const trpc = createExpressMiddleware({
  router,
  onError({ error, path }) {
    if (getHTTPStatusCodeFromError(error) < 500) return;
    handle(handler, error, { procedure: path, $unhandled: true });
  },
});

express()
  .use(requestContext())
  .use('/trpc', trpc)
  .use(reportErrors(handler))
  .listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
