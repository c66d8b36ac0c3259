import { type Job, UnrecoverableError, Worker } from 'bullmq';
import { handle, runWithContext } from 'errhub';
import { handler } from './handler.js';

async function ship(job: Job<{ sku?: string }>) {
  if (!job.data.sku) throw new UnrecoverableError('a sku is needed');
  throw new Error('out of stock');
}

const worker = new Worker(
  'shipping',
  (job) => runWithContext({ queue: job.queueName, jobId: job.id }, () => ship(job)),
  { connection: { host: '127.0.0.1', port: Number(process.env.REDIS_PORT ?? 6379) } },
);

worker.on('failed', (job, error) => {
  // A job without `finishedOn` will be retried, so it is not reported yet.
  if (job && !job.finishedOn) return;
  handle(handler, error, { jobId: job?.id, attempts: job?.attemptsMade, $unhandled: true });
});
worker.on('error', (error) => handle(handler, error));
