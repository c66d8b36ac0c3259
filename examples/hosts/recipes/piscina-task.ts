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
    // An error loses its context, class and code when it is sent to the parent. A report keeps them.
    return toReport(error);
  } finally {
    // An idle piscina worker blocks its event loop, so send any pending reports now.
    await flush(handler);
  }
}
