import { addContext } from 'errhub';
import { reportErrors } from 'errhub/lambda';
import { handler } from './handler.js';

export const main = reportErrors(handler, async (event: { orderId: string }) => {
  addContext({ orderId: event.orderId });
  throw new Error('out of stock');
});
