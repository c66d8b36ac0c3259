import { addContext } from 'errhub';

export default async function Order({ params }: { params: Promise<{ id: string }> }) {
  addContext({ orderId: (await params).id });
  throw new Error('out of stock');
}
