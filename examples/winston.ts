import { handle, wrap } from 'errhub';
import { winstonHandler } from 'errhub/winston';
import winston from 'winston';

const handler = winstonHandler(winston.createLogger({ transports: [new winston.transports.Console()] }));
handle(handler, wrap(new RangeError('out of stock'), 'reserve'), { orderId: 1042 });
