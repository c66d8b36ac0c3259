import { ApolloServer } from '@apollo/server';
import { unwrapResolverError } from '@apollo/server/errors';
import { expressMiddleware } from '@as-integrations/express5';
import { handle } from 'errhub';
import { reportErrors, requestContext } from 'errhub/express';
import express from 'express';
import { handler } from './handler.js';
import { resolvers, typeDefs } from './schema.js';

const apollo = new ApolloServer({
  typeDefs,
  resolvers,
  formatError(formatted, error) {
    if (formatted.extensions?.code === 'INTERNAL_SERVER_ERROR') {
      handle(handler, unwrapResolverError(error), { field: formatted.path?.join('.'), $unhandled: true });
    }
    return formatted;
  },
});
await apollo.start();

express()
  .use(requestContext())
  .use('/graphql', express.json(), expressMiddleware(apollo))
  .use(reportErrors(handler))
  .listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
