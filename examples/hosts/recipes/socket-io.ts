import { createServer } from 'node:http';
import { addBreadcrumb, guard } from 'errhub';
import { Server } from 'socket.io';
import { handler } from './handler.js';

async function order(sku: string): Promise<void> {
  addBreadcrumb(`ordering ${sku}`);
  throw new Error('out of stock');
}

const io = new Server(createServer().listen(Number(process.env.PORT ?? 3000), '127.0.0.1'));

io.on('connection', (socket) => {
  socket.on('order', guard(handler, order, { $user: { id: socket.handshake.auth.user } }));
});
