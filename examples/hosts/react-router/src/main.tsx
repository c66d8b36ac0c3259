import { addContext, installCrashHooks, reactErrorHandler, recordPage, relayHandler } from 'errhub/browser';
import { createRoot } from 'react-dom/client';
import { createHashRouter, RouterProvider } from 'react-router';
import { routes } from './routes';

const handler = relayHandler({
  url: '/errors',
  release: '1.4.0',
  storage: localStorage,
  scripts: ['/assets/'],
});
installCrashHooks(handler);
recordPage();
addContext({ $user: { id: 'ann' } });

const onError = reactErrorHandler(handler);
const node = document.body.appendChild(document.createElement('main'));
createRoot(node, { onUncaughtError: onError, onCaughtError: onError }).render(
  <RouterProvider router={createHashRouter(routes)} onError={onError} />,
);
