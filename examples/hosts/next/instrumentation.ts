import { installCrashHooks } from 'errhub';
import { reportErrors } from 'errhub/next';
import { handler } from './handler';

export const onRequestError = reportErrors(handler);

export function register() {
  if (process.env.NEXT_RUNTIME !== 'nodejs') return;
  // Next keeps running after an uncaught error, such as one from an aborted upload.
  installCrashHooks(handler, { exceptions: 'continue', rejections: 'continue' });
}
