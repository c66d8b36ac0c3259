import { consoleHandler } from 'errhub/console';

/** Where the errors go. Put your vendor's backend here. */
export const handler = consoleHandler();
