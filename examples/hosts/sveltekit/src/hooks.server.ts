import type { Handle, HandleServerError } from '@sveltejs/kit';
import { handle as report, runWithContext } from 'errhub';
import { handler } from '../handler';

export const handle: Handle = ({ event, resolve }) =>
  runWithContext({ $request: event.request, $route: event.route.id ?? undefined }, () => resolve(event));

export const handleError: HandleServerError = ({ error, status }) => {
  if (status >= 500) report(handler, error, { $unhandled: true });
};
