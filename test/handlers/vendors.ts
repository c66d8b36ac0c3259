// The five remote backends: how to create each one against a mock server, from credentials or from a client,
// and how to read what it sent. The set-up is source text, because clients install process hooks and so must
// run in a child process.
import { KEY } from './key.js';
import { sentry } from './sentry-vendor.js';

export { KEY };

const airbrake = {
  protocol: 'airbrake',
  name: 'airbrake',
  factory: 'airbrakeHandler',
  credentials: (url) => ({ projectId: 1, projectKey: KEY, endpoint: url }),
  waitHeaders: { 'x-ratelimit-delay': '1' },
  refuseFilter: "client.addFilter((notice) => (notice.errors[0].message.includes('noise') ? null : notice));",
  read: ({ errors, params, context }) => ({
    links: errors.map(({ type, message }) => `${type}: ${message}`),
    frames: errors[0].backtrace.map(({ file, line }) => ({ file, line })),
    context: params.context,
    details: params.errhub.errors,
    tags: params.tags,
    user: context.user,
    request: context.url && `${context.httpMethod} ${context.url}`,
    crashed: context.severity === 'critical' && params.errhub.unhandled,
    deployment: [context.environment, context.version],
    time: Date.parse(params.errhub.time),
    group: [
      errors[0].type,
      errors[0].message,
      errors[0].backtrace[0]?.file,
      errors[0].backtrace[0]?.function,
    ],
    steps: context.history?.map(({ arguments: args, method, url }) => args?.[0] ?? `${method} ${url}`),
    route: context.route,
    traceId: params.errhub.trace?.traceId,
  }),
};

export const VENDORS = [
  sentry,
  {
    subpath: 'bugsnag',
    protocol: 'bugsnag',
    name: 'bugsnag',
    factory: 'bugsnagHandler',
    credentials: (url) => ({ apiKey: KEY, endpoint: url }),
    client: (url) => `import Bugsnag from '@bugsnag/js';
      const client = Bugsnag.start({ apiKey: '${KEY}', endpoints: { notify: '${url}', sessions: '${url}' }, releaseStage: 'staging', appVersion: '1.2.3',
        autoTrackSessions: false, logger: null });`,
    waitHeaders: { 'retry-after': '1' },
    refuseFilter: "client.addOnError((event) => !event.originalError.message.includes('noise'));",
    read: ({ exceptions, metaData, ...event }) => ({
      links: exceptions.map(({ errorClass, message }) => `${errorClass}: ${message}`),
      frames: exceptions[0].stacktrace.map(({ file, lineNumber }) => ({ file, line: lineNumber })),
      context: metaData.context,
      details: metaData.errhub.errors,
      tags: metaData.tags,
      user: event.user,
      request: event.request.url && `${event.request.httpMethod} ${event.request.url}`,
      crashed: event.severity === 'error' && event.unhandled,
      deployment: [event.app.releaseStage, event.app.version],
      time: Date.parse(event.device.time),
      group: event.groupingHash ?? event.groupingDiscriminator,
      steps: event.breadcrumbs.map(({ name }) => name),
      route: event.context?.split(' ')[1],
      traceId: event.correlation?.traceId,
    }),
  },
  {
    subpath: 'rollbar',
    protocol: 'rollbar',
    name: 'rollbar',
    factory: 'rollbarHandler',
    credentials: (url) => ({ accessToken: KEY, endpoint: `${url}/api/1/item/` }),
    client: (url) => `import Rollbar from 'rollbar';
      const client = new Rollbar({ accessToken: '${KEY}', endpoint: '${url}/api/1/item/', environment: 'staging', codeVersion: '1.2.3',
        itemsPerMinute: 0, logLevel: 'disable' });`,
    waitHeaders: { 'x-rate-limit-remaining': '0', 'x-rate-limit-remaining-seconds': '1' },
    refuseFilter: "client.configure({ checkIgnore: (_, [error]) => error.message.includes('noise') });",
    read: ({ body, custom, person, ...data }) => ({
      links: body.trace_chain.map(({ exception }) => `${exception.class}: ${exception.message}`),
      frames: body.trace_chain[0].frames
        .map(({ filename, lineno }) => ({ file: filename, line: lineno }))
        .reverse(),
      context: custom.context,
      details: custom.errors,
      tags: custom.tags,
      user: person && { id: person.id, email: person.email, name: person.username },
      request: data.request && `${data.request.method} ${data.request.url}`,
      crashed: data.level === 'critical' && data.attributes.some(({ key }) => key === 'is_uncaught'),
      deployment: [data.environment, data.code_version],
      time: data.timestamp * 1000,
      group: data.fingerprint,
      steps: body.telemetry.map(({ body: { message, method, url } }) => message ?? `${method} ${url}`),
      route: data.context,
      traceId: data.attributes.find(({ key }) => key === 'trace_id')?.value,
    }),
  },
  {
    ...airbrake,
    subpath: 'airbrake',
    client: (url) => `import { Notifier } from '@airbrake/node';
      const client = new Notifier({ projectId: 1, projectKey: '${KEY}', host: '${url}', environment: 'staging',
        remoteConfig: false, performanceStats: false, queryStats: false, queueStats: false });
      client.addFilter((notice) => ((notice.context.version = '1.2.3'), notice));`,
  },
  {
    ...airbrake,
    subpath: 'airbrake-js',
    client: (url) => `import Client from 'airbrake-js';
      const client = new Client({ projectId: 1, projectKey: '${KEY}', host: '${url}', environment: 'staging' });
      client.addFilter((notice) => ((notice.context.version = '1.2.3'), notice));`,
  },
];

export const vendorNamed = (subpath) => VENDORS.find((vendor) => vendor.subpath === subpath);

/** Every vendor except Sentry, which has separate tests for everything outside the conformance suite. */
export const OTHER_VENDORS = VENDORS.filter(({ name }) => name !== 'sentry');

/** Source code that declares `backend`, and `client` too if `form` is "client". */
export function backendSource(vendor, form, url, options = {}) {
  const settings = { ...vendor.credentials(url), environment: 'staging', release: '1.2.3' };
  return `import { ${vendor.factory} } from 'errhub/${vendor.subpath}';
    ${form === 'client' ? vendor.client(url) : ''}
    const backend = ${vendor.factory}({ ...${form === 'client' ? '{ client }' : JSON.stringify(settings)}, ...${JSON.stringify(options)} });\n`;
}

/** Returns source code that flushes `backend`, and prints the result and the backend's stats. */
export const summarySource = (timeoutMs = 60_000) =>
  `\nconsole.log(JSON.stringify({ flushed: await flush(backend, ${timeoutMs}), stats: backend.stats() }));`;
