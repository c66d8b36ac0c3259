import { consoleHandler } from 'errhub/console';

/** The handler for all errors. Add your vendor's backend here. */
export const handler = consoleHandler();
