import { flush, handle, type Report, toReport, wrap } from 'errhub';
import { handler } from './handler.js';

function resize(id: number): void {
  if (id >= 0) handle(handler, new Error('the picture is blurred'), { id });
  else throw wrap(Object.assign(new RangeError('no such picture'), { code: 'E_PICTURE' }), 'resize', { id });
}

export default async function task(id: number): Promise<Report | undefined> {
  try {
    resize(id);
    return undefined;
  } catch (error) {
    // On its way to the parent, an error would lose its context, class and code. A report does not.
    return toReport(error);
  } finally {
    // An idle worker of a pool sleeps, and sends nothing.
    await flush(handler);
  }
}
