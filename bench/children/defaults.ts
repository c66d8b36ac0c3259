// One trial of bench/defaults.ts. Only the SDKs' addresses are set, and their background traffic is off.
import { handle, installCrashHooks } from 'errhub';
import { airbrakeNotifier, backendFor, dsnOf, KEY } from './backends.js';

const [vendor = '', way, trial = '', url = ''] = process.argv.slice(2);

type Report = (error: Error) => unknown;

const ALONE: Record<string, () => Promise<Report>> = {
  async sentry() {
    const Sentry = await import('@sentry/node');
    Sentry.init({ dsn: dsnOf(url), sendClientReports: false });
    return (error) => Sentry.captureException(error);
  },
  async bugsnag() {
    const { default: Bugsnag } = (await import('@bugsnag/js')).default;
    const client = Bugsnag.start({
      apiKey: KEY,
      endpoints: { notify: url, sessions: url },
      autoTrackSessions: false,
    });
    return (error) => client.notify(error);
  },
  async rollbar() {
    // Rollbar's crash hooks are off by default, and its guide turns them on.
    const hooks = { captureUncaught: true, captureUnhandledRejections: true };
    const client = new (await import('rollbar')).default({ accessToken: KEY, endpoint: url, ...hooks });
    return (error) => client.error(error);
  },
  async airbrake() {
    const client = await airbrakeNotifier(url);
    return (error) => client.notify(error);
  },
};

async function throughErrhub(): Promise<Report> {
  const backend = await backendFor(vendor, url);
  installCrashHooks(backend);
  return (error) => handle(backend, error);
}

const report = await (way === 'sdk' ? (ALONE[vendor] as () => Promise<Report>) : throughErrhub)();

if (trial === 'burst') for (let id = 0; id < 1000; id++) report(new Error(`order ${id} failed`));
if (trial === 'chain') {
  let error: Error | undefined;
  for (let step = 0; step < 10; step++) error = new Error(`step ${step} failed`, error && { cause: error });
  report(error as Error);
}
// The password is split in two, so that it does not appear in the source lines that SDKs send.
if (trial === 'secret') report(new Error(`cannot connect to postgres://app:${'hunter'.concat('2')}@db/shop`));
if (trial === 'rejection') void Promise.reject(new Error('nobody caught this'));
