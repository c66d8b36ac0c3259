import { relayHandler } from 'errhub/browser';

export const pageHandler = relayHandler({ url: '/errors' });
