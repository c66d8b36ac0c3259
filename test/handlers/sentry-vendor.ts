// Sentry's entry in the `VENDORS` table of vendors.ts.
import { KEY } from './key.js';

/** Parses the arrays and objects that are nested six levels deep, which Sentry stores as JSON text. */
function unflatten(value, depth = 0) {
  if (depth === 6) return /^[[{]["\d[{]/.test(value) ? JSON.parse(value) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => unflatten(item, depth + 1));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unflatten(item, depth + 1)]));
}

export const sentry = {
  subpath: 'sentry',
  protocol: 'sentry',
  name: 'sentry',
  factory: 'sentryHandler',
  credentials: (url) => ({ dsn: `${url.replace('//', `//${KEY}@`)}/1` }),
  client: (url) => `import * as Sentry from '@sentry/node';
      const client = Sentry.init({ dsn: '${url.replace('//', `//${KEY}@`)}/1', sendClientReports: false, autoSessionTracking: false, transportOptions: { keepAlive: true }, environment: 'staging', release: '1.2.3',
        // On Bun, the integrations for frameworks warn that they need a preload.
        defaultIntegrations: globalThis.Bun && [Sentry.onUncaughtExceptionIntegration(), Sentry.onUnhandledRejectionIntegration()],
        integrations: (all) => all.filter(({ name }) => name !== 'ProcessSession') });`,
  waitHeaders: { 'x-sentry-rate-limits': '1:error:organization' },
  refuseFilter:
    "client.getOptions().beforeSend = (event, hint) => (hint.originalException.message.includes('noise') ? null : event);",
  read: ({ exception, extra: { 'errhub.errors': details, ...context } = {}, ...event }) => ({
    links: exception.values.map(({ type, value }) => `${type}: ${value}`).reverse(),
    frames: exception.values
      .at(-1)
      .stacktrace?.frames.map(({ filename, lineno }) => ({ file: filename, line: lineno }))
      .reverse(),
    context: unflatten(context),
    details,
    tags: event.tags,
    user: event.user && { id: String(event.user.id), email: event.user.email, name: event.user.username },
    request: event.request && `${event.request.method} ${event.request.url}`,
    steps: event.breadcrumbs?.map(({ message }) => message),
    route: event.transaction?.replace(/^\w+ /, ''),
    traceId: event.contexts.trace.trace_id,
    crashed: event.level === 'fatal' && exception.values.at(-1).mechanism.handled === false,
    deployment: [event.environment, event.release],
    time: event.timestamp * 1000,
    group: event.fingerprint,
  }),
};
