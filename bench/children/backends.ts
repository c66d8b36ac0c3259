// Creates each vendor's backend from credentials, with its endpoint set to a mock server.
import type { Notifier } from '@airbrake/node';
import type { Backend, DeliveryOptions } from 'errhub';

export const KEY = '0123456789abcdef0123456789abcdef';

export const dsnOf = (url: string): string => `${url.replace('//', '//key@')}/1`;

export async function backendFor(sdk: string, endpoint: string, options?: DeliveryOptions): Promise<Backend> {
  if (sdk === 'sentry')
    return (await import('errhub/sentry')).sentryHandler({ ...options, dsn: dsnOf(endpoint) });
  if (sdk === 'bugsnag')
    return (await import('errhub/bugsnag')).bugsnagHandler({ ...options, apiKey: KEY, endpoint });
  if (sdk === 'rollbar')
    return (await import('errhub/rollbar')).rollbarHandler({ ...options, accessToken: KEY, endpoint });
  const { airbrakeHandler } = await (sdk === 'airbrake'
    ? import('errhub/airbrake')
    : import('errhub/airbrake-js'));
  return airbrakeHandler({ ...options, projectId: 1, projectKey: KEY, endpoint });
}

/** Airbrake's own client, with its background traffic off. */
export async function airbrakeNotifier(host: string): Promise<Notifier> {
  const quiet = { remoteConfig: false, performanceStats: false, queryStats: false, queueStats: false };
  return new (await import('@airbrake/node')).Notifier({ projectId: 1, projectKey: KEY, host, ...quiet });
}
