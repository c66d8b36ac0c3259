import { installCrashHooks } from 'errhub';
import { reportErrors } from 'errhub/next';
import { handler } from './handler';

export const onRequestError = reportErrors(handler);

export function register() {
  if (process.env.NEXT_RUNTIME !== 'nodejs') return;
  // Next survives what nobody catches, such as a visitor who leaves in the middle of an upload.
  installCrashHooks(handler, { exceptions: 'continue', rejections: 'continue' });
}
