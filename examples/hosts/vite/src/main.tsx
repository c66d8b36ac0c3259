import { installCrashHooks, recordPage, relayHandler } from 'errhub/browser';
import { createRoot } from 'react-dom/client';
import { Shop } from './shop';

// These hooks also receive a rendering error, unless an error boundary catches it.
installCrashHooks(relayHandler({ url: '/errors', release: '1.4.0' }));
recordPage();

createRoot(document.body.appendChild(document.createElement('main'))).render(<Shop />);
