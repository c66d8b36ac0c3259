import { close, handle } from 'errhub';
import { startMockServer } from './mock-server.js';
import { webhookHandler } from './webhook-backend.js';

const server = await startMockServer('webhook');
server.fault = () => (server.arrivals.length === 1 ? { status: 503 } : undefined);

const backend = webhookHandler(server.url);
handle(backend, new Error('out of stock'), { orderId: 1042 });
await close(backend);

console.log(server.accepted[0]?.text, backend.stats());
await server.close();
