import { AsyncResource } from 'node:async_hooks';
import { guard, runWithContext } from 'errhub';
import PQueue from 'p-queue';
import { handler } from './handler.js';

const queue = new PQueue({ concurrency: 1 });

function enqueue(job: () => Promise<void>): void {
  // Without `bind`, the job would run in the scope of the previous job.
  void queue.add(AsyncResource.bind(guard(handler, job)));
}

for (const id of ['alice', 'bob', 'carol']) {
  runWithContext({ $user: { id } }, () => enqueue(() => Promise.reject(new Error(`no stock for ${id}`))));
}
