import type { RequestHandler } from '@sveltejs/kit';
import { addContext } from 'errhub';

export const GET: RequestHandler = ({ params }) => {
  addContext({ orderId: params.id });
  throw new Error('out of stock');
};
