import { createServer } from 'node:http';
import { handle } from 'errhub';
import { reportErrors } from 'errhub/http';
import { createSchema, createYoga, maskError } from 'graphql-yoga';
import { handler } from './handler.js';
import { resolvers, typeDefs } from './schema.js';

const yoga = createYoga({
  schema: createSchema({ typeDefs, resolvers }),
  maskedErrors: {
    maskError(error, message, isDev) {
      const masked = maskError(error, message, isDev);
      // Yoga masks only unexpected errors, and those are the ones to report.
      if (masked !== error) handle(handler, error, { $unhandled: true });
      return masked;
    },
  },
});

createServer(reportErrors(handler, yoga)).listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
