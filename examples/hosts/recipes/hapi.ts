import Boom from '@hapi/boom';
import Hapi from '@hapi/hapi';
import { handle } from 'errhub';
import { handler } from './handler.js';

const server = Hapi.server({ host: '127.0.0.1', port: process.env.PORT ?? 3000 });

// hapi's `error` channel does not include a thrown Boom error with a 5xx status, so use this hook.
server.ext('onPreResponse', ({ response, raw, route }, h) => {
  if (response instanceof Error && response.output.statusCode >= 500) {
    handle(handler, response, { $request: raw.req, $route: route.path, $unhandled: true });
  }
  return h.continue;
});

server.route({
  method: 'GET',
  path: '/orders/{id}',
  async handler({ params }) {
    throw params.id === 'late' ? Boom.gatewayTimeout('out of stock') : new Error('out of stock');
  },
});
await server.start();
