// Reports that are as large as real programs make them, and ten times that.

import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import axios from 'axios';
import { type Context, toReport } from 'errhub';
import { interleaved, printTable, timed } from './measure.js';

type Input = [error: unknown, context?: Context];

const times = <T>(length: number, make: (index: number) => T): T[] =>
  Array.from({ length }, (_, index) => make(index));

/** An error like an ORM's, with the statement and its values both in the message and in properties. */
function failedInsert(batch: number, rows: number): Error {
  const params = times(rows, (row) => [
    `user${batch}.${row}@example.com`,
    `Customer ${batch}-${row}`,
    crypto.randomUUID(),
  ]).flat();
  const query = `insert into "users" ("email", "name", "id") values ${times(rows, (row) => `($${3 * row + 1}, $${3 * row + 2}, $${3 * row + 3})`)}`;
  const cause = Object.assign(new Error('duplicate key value violates unique constraint "users_email_key"'), {
    code: '23505',
    detail: `Key (email)=(${params[0]}) already exists.`,
  });
  return Object.assign(new Error(`Failed query: ${query}\nparams: ${params}`, { cause }), { query, params });
}

/** Real errors of axios, each with a request and a response body of `bytes` bytes. */
async function axiosErrors(count: number, bytes: number): Promise<unknown[]> {
  const server = createServer((request, response) =>
    request.pipe(response.writeHead(502, { 'content-type': 'application/json' })),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/orders`;
  const errors: unknown[] = [];
  for (let index = 0; index < count; index++) {
    const items = times(bytes / 64, (sku) => ({ sku: `A-${sku}`, id: crypto.randomUUID() }));
    const headers = { authorization: `Bearer ${crypto.randomUUID()}` };
    errors.push(await axios.post(url, { items }, { headers, proxy: false }).catch((error) => error));
  }
  server.close().closeAllConnections();
  return errors;
}

function breadcrumbs(rows: number): Input {
  const data = () => ({
    rows: times(rows, (id) => ({ id, email: `user${id}@example.com`, note: `order ${crypto.randomUUID()}` })),
  });
  return [
    new Error('x'),
    { $breadcrumbs: times(50, () => ({ time: new Date().toJSON(), message: 'page loaded', data: data() })) },
  ];
}

const inserts = (count: number, rows: number): Input => [
  new AggregateError(times(count, (batch) => failedInsert(batch, rows))),
];

export async function large(): Promise<void> {
  const usual = await axiosErrors(1000, 2048);
  const inputs: Record<string, Input> = {
    '100 failed inserts of 50 rows': inserts(100, 50),
    '1,000 of 50 rows': inserts(1000, 50),
    '100 of 500 rows': inserts(100, 500),
    '1,000 axios errors with bodies of 2 kB': [new AggregateError(usual)],
    '10,000 with 2 kB': [new AggregateError(times(10, () => usual).flat())],
    '1,000 with 20 kB': [new AggregateError(await axiosErrors(1000, 20_480))],
    '50 breadcrumbs with 100 rows each': breadcrumbs(100),
    '50 with 1,000 rows': breadcrumbs(1000),
  };
  const trials = Object.entries(inputs).map(
    ([name, input]) => [name, timed(1, () => toReport(...input))] as const,
  );
  const first = trials.map(([, trial]) => trial() / 1000);
  const later = Object.values(await interleaved(15, Object.fromEntries(trials)));
  const rows = trials.map(([name], index) => [name, first[index] ?? 0, (later[index] ?? 0) / 1000]);
  printTable('`toReport` on large errors', ['Input', 'ms, first time', 'ms'], rows);
}
