import { wrap } from 'errhub';
import { GraphQLError } from 'graphql';

export const typeDefs = 'type Query { price(sku: String!): Int }';

export const resolvers = {
  Query: {
    price(_: unknown, { sku }: { sku: string }) {
      if (sku === '') throw new GraphQLError('a sku is needed', { extensions: { code: 'BAD_USER_INPUT' } });
      throw wrap(new Error('out of stock'), 'look up price', { sku });
    },
  },
};
