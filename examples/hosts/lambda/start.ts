import { flush, handle } from 'errhub';
import { handler } from './handler.js';

export const { main } = await import('./index.js').catch(async (error) => {
  handle(handler, error, { $severity: 'fatal', $unhandled: true });
  await flush(handler);
  throw error;
});
