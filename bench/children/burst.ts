// Reports a burst of errors, and prints its time and peak memory. Each SDK is set up so that it drops nothing.
import { flush, handle } from 'errhub';
import { peakMiB } from '../measure.js';
import { errorChain, FIELDS } from '../workload.js';
import { airbrakeNotifier, backendFor, dsnOf, KEY } from './backends.js';

const [sdk = '', way, url = '', total] = process.argv.slice(2);
const count = Number(total);

interface Reporter {
  report(error: Error): unknown;
  done?(): Promise<unknown>;
}

const ALONE: Record<string, () => Promise<Reporter>> = {
  async sentry() {
    const Sentry = await import('@sentry/node');
    Sentry.init({ dsn: dsnOf(url), transportOptions: { bufferSize: count * 2 }, sendClientReports: false });
    return {
      report: (error) => Sentry.captureException(error, { extra: FIELDS }),
      done: () => Sentry.flush(800_000),
    };
  },
  async bugsnag() {
    const { default: Bugsnag } = (await import('@bugsnag/js')).default;
    const endpoints = { notify: url, sessions: url };
    const client = Bugsnag.createClient({
      apiKey: KEY,
      endpoints,
      autoTrackSessions: false,
      enabledBreadcrumbTypes: [],
      logger: null,
    });
    return {
      report: (error) =>
        new Promise((resolve) =>
          client.notify(error, (event) => event.addMetadata('context', FIELDS), resolve),
        ),
    };
  },
  async rollbar() {
    const client = new (await import('rollbar')).default({
      accessToken: KEY,
      endpoint: url,
      itemsPerMinute: 0,
    });
    return { report: (error) => new Promise((resolve) => client.error(error, FIELDS, resolve)) };
  },
  async airbrake() {
    const client = await airbrakeNotifier(url);
    return { report: (error) => client.notify({ error, params: { ...FIELDS } }) };
  },
  async 'airbrake-js'() {
    const settings = { projectId: 1, projectKey: KEY, host: url, instrumentation: { console: false } };
    const client = new (await import('airbrake-js')).default(settings);
    return { report: (error) => client.notify({ error, params: { ...FIELDS } }) };
  },
};

async function reporter(): Promise<Reporter> {
  if (way === 'sdk') return (ALONE[sdk] as () => Promise<Reporter>)();
  // The queue's 64 MiB still holds, so a large enough burst is cut short and counted.
  const handler = await backendFor(sdk, url, { maxQueue: count, onError: () => {} });
  return { report: (error) => handle(handler, error, FIELDS), done: () => flush(handler, 800_000) };
}

const { report, done } = await reporter();
const start = performance.now();
await Promise.all(Array.from({ length: count }, (_, index) => report(errorChain(index))));
await done?.();
console.log(
  JSON.stringify({
    peakMiB: peakMiB(),
    seconds: (performance.now() - start) / 1000,
  }),
);
process.exit();
