// Reports a burst of errors, and prints its time and peak memory. Each SDK is set up so that it drops nothing.
import { type Backend, flush, handle } from 'errhub';
import { peakMiB } from '../measure.js';
import { FIELDS, threeLinks } from '../workload.js';

const [sdk = '', way, url = '', total] = process.argv.slice(2);
const count = Number(total);
const key = '0123456789abcdef0123456789abcdef';
const dsn = `${url.replace('//', '//key@')}/1`;

interface Reporter {
  report(error: Error): unknown;
  done?(): Promise<unknown>;
}

async function backend(): Promise<Backend> {
  // The queue's 64 MiB still holds, so a large enough burst is cut short and counted.
  const options = { maxQueue: count, onError: () => {} };
  const airbrake = { ...options, projectId: 1, projectKey: key, endpoint: url };
  if (sdk === 'sentry') return (await import('errhub/sentry')).sentryHandler({ ...options, dsn });
  if (sdk === 'bugsnag') {
    return (await import('errhub/bugsnag')).bugsnagHandler({ ...options, apiKey: key, endpoint: url });
  }
  if (sdk === 'rollbar') {
    return (await import('errhub/rollbar')).rollbarHandler({ ...options, accessToken: key, endpoint: url });
  }
  return (
    await (sdk === 'airbrake' ? import('errhub/airbrake') : import('errhub/airbrake-js'))
  ).airbrakeHandler(airbrake);
}

const ALONE: Record<string, () => Promise<Reporter>> = {
  async sentry() {
    const Sentry = await import('@sentry/node');
    Sentry.init({ dsn, transportOptions: { bufferSize: count * 2 }, sendClientReports: false });
    return {
      report: (error) => Sentry.captureException(error, { extra: FIELDS }),
      done: () => Sentry.flush(800_000),
    };
  },
  async bugsnag() {
    const { default: Bugsnag } = (await import('@bugsnag/js')).default;
    const endpoints = { notify: url, sessions: url };
    const client = Bugsnag.createClient({
      apiKey: key,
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
      accessToken: key,
      endpoint: url,
      itemsPerMinute: 0,
    });
    return { report: (error) => new Promise((resolve) => client.error(error, FIELDS, resolve)) };
  },
  async airbrake() {
    const quiet = { remoteConfig: false, performanceStats: false, queryStats: false, queueStats: false };
    const client = new (await import('@airbrake/node')).Notifier({
      projectId: 1,
      projectKey: key,
      host: url,
      ...quiet,
    });
    return { report: (error) => client.notify({ error, params: { ...FIELDS } }) };
  },
  async 'airbrake-js'() {
    const settings = { projectId: 1, projectKey: key, host: url, instrumentation: { console: false } };
    const client = new (await import('airbrake-js')).default(settings);
    return { report: (error) => client.notify({ error, params: { ...FIELDS } }) };
  },
};

async function reporter(): Promise<Reporter> {
  if (way === 'sdk') return (ALONE[sdk] as () => Promise<Reporter>)();
  const handler = await backend();
  return { report: (error) => handle(handler, error, FIELDS), done: () => flush(handler, 800_000) };
}

const { report, done } = await reporter();
const start = performance.now();
await Promise.all(Array.from({ length: count }, (_, index) => report(threeLinks(index))));
await done?.();
console.log(
  JSON.stringify({
    peakMiB: peakMiB(),
    seconds: (performance.now() - start) / 1000,
  }),
);
process.exit();
