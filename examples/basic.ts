import { readFile } from 'node:fs/promises';
import { handle, wrap } from 'errhub';
import { consoleHandler } from 'errhub/console';

const handler = consoleHandler();

try {
  await readFile('prices.json');
} catch (error) {
  handle(handler, wrap(error, 'load prices', { shop: 'tea', apiKey: 'k-123' }));
}
