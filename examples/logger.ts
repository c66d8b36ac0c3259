import { handle } from 'errhub';
import { logHandler, withFields } from 'errhub/logger';

const handler = logHandler(withFields(console, { service: 'shop' }), { stack: false });
handle(handler, new Error('out of stock'), { orderId: 1042, $severity: 'info' });
