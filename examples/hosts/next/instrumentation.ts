import { installCrashHooks } from 'errhub';
import { reportErrors } from 'errhub/next';
import { handler } from './handler';

export const onRequestError = reportErrors(handler);

export function register() {
  // Next leaves promises unawaited on purpose, so a rejection must not end the server.
  if (process.env.NEXT_RUNTIME === 'nodejs') installCrashHooks(handler, { rejections: 'continue' });
}
