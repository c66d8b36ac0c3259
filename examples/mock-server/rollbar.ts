// Rollbar's item API. A field beyond its documented limit is refused, so that no test can overlook it.
import { hasLoneSurrogate, type Payload, type Protocol } from './protocol.js';

const MAX_BYTES = 512 * 1024;
const LEVELS = ['critical', 'error', 'warning', 'info', 'debug'];
const TELEMETRY_TYPES = ['log', 'network', 'dom', 'navigation', 'error', 'manual'];

export const rollbar: Protocol = {
  parse: (text) => JSON.parse(text).data,
  idOf: (data) => data.uuid,
  refusal(text, data) {
    if (Buffer.byteLength(text) > MAX_BYTES) return 413;
    return isValid(data) && !hasLoneSurrogate(text) ? undefined : 422;
  },
  accept: (uuid) => [200, { err: 0, result: { id: null, uuid } }],
};

function isValid({ environment, body, person, ...data }: Payload): boolean {
  const limits: [unknown, number][] = [
    [environment, 255],
    [data.code_version, 40],
    [data.title, 255],
    [data.context, 255],
    [data.uuid, 36],
    [person?.id, 40],
    [person?.username, 255],
    [person?.email, 255],
  ];
  return (
    Boolean(environment) &&
    LEVELS.includes(data.level) &&
    (!person || person.id !== undefined) &&
    limits.every(([value, limit]) => String(value ?? '').length <= limit) &&
    ['trace', 'trace_chain', 'message', 'crash_report'].filter((kind) => body?.[kind]).length === 1 &&
    (body.trace_chain ?? []).every(isTrace) &&
    (body.telemetry ?? []).every(isTelemetry)
  );
}

function isTrace({ exception, frames }: Payload): boolean {
  return Boolean(exception?.class) && frames.every(({ filename }: Payload) => typeof filename === 'string');
}

function isTelemetry({ level, type, source, timestamp_ms, body }: Payload): boolean {
  return LEVELS.includes(level) && TELEMETRY_TYPES.includes(type) && source && timestamp_ms > 0 && body;
}
