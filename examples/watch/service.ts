// A server with a regular expression that some names keep busy for years.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { consoleHandler } from 'errhub/console';
import { reportErrors } from 'errhub/http';
import { watchProcess } from 'errhub/watch';

const handler = consoleHandler({ format: 'pretty' });
watchProcess(handler, { directory: process.argv[2], stallMs: 1000 });

function isValidName(name: string): boolean {
  return /^(\w+\s?)+$/.test(name);
}

const server = createServer(
  reportErrors(handler, (request, response) => {
    const name = new URL(request.url ?? '', 'http://shop').searchParams.get('name') ?? '';
    response.end(isValidName(name) ? `Hello, ${name}` : 'Who?');
  }),
);
server.listen(0, '127.0.0.1', () => console.log((server.address() as AddressInfo).port));
