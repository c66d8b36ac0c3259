// Bugsnag's error reporting API, payload version 4.
import { hasLoneSurrogate, type Payload, type Protocol } from './protocol.js';

const MAX_BYTES = 1024 * 1024;
const SEVERITIES = ['error', 'warning', 'info'];
const BREADCRUMB_TYPES = ['navigation', 'request', 'process', 'log', 'user', 'state', 'error', 'manual'];

export const bugsnag: Protocol = {
  parse: (text) => JSON.parse(text).events?.[0] ?? {},
  idOf: (event) => event.metaData?.errhub?.id,
  refusal: (text) => (Buffer.byteLength(text) > MAX_BYTES ? 413 : undefined),
  // It answers before it looks at the event.
  keep: (event, text) => (isValid(event) && !hasLoneSurrogate(text) ? event : undefined),
  accept: () => [200, 'OK'],
};

function isValid({ exceptions = [], severity, breadcrumbs = [] }: Payload): boolean {
  return (
    exceptions.length > 0 &&
    exceptions.every(({ errorClass, stacktrace }: Payload) => errorClass && Array.isArray(stacktrace)) &&
    SEVERITIES.includes(severity) &&
    breadcrumbs.every(
      ({ name, type, timestamp }: Payload) =>
        name && BREADCRUMB_TYPES.includes(type) && Date.parse(timestamp),
    )
  );
}
