import { handle, wrap } from 'errhub';
import { pinoHandler } from 'errhub/pino';
import pino from 'pino';

const handler = pinoHandler(pino({ transport: { target: 'pino-pretty' } }));
handle(handler, wrap(new RangeError('out of stock'), 'reserve'), { orderId: 1042 });
