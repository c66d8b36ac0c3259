import { installCrashHooks, recordPage, relayHandler } from 'errhub/browser';
import { createRoot } from 'react-dom/client';
import { Shop } from './shop';

// React hands an error in rendering to these hooks too, unless a boundary catches it.
installCrashHooks(relayHandler({ url: '/errors', release: '1.4.0' }));
recordPage();

createRoot(document.body.appendChild(document.createElement('main'))).render(<Shop />);
