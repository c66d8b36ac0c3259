// Sentry's intake, Relay, with its default settings. It answers 200 first and looks at an event afterwards.
import { hasLoneSurrogate, type Payload, type Protocol } from './protocol.js';

const MAX_EVENT_BYTES = 1024 * 1024;
const MAX_EXTRA_VALUE_BYTES = 16_384;
const MAX_BREADCRUMB_DATA_BYTES = 2048;
/** A list or an object this deep in `extra` is stored as JSON text. */
const EXTRA_DEPTH = 6;
const TAG_KEY = /^[a-zA-Z0-9_.:-]{1,200}$/;
const TAG_VALUE = /^[^\n]{1,200}$/u;
const REMOVED_TAGS = ['user', 'release', 'dist', 'filename', 'function', 'environment'];
const SENSITIVE = /password|secret|passwd|api_?key|auth|credentials|mysql_pwd|private_?key|token/i;

export const sentry: Protocol = {
  // An envelope is three lines: its header, the item's header, and the item.
  parse: (text) => JSON.parse(text.split('\n')[2] ?? '{}'),
  idOf: (event) => event.event_id,
  refusal: (text) => (Buffer.byteLength(text) > MAX_EVENT_BYTES ? 413 : undefined),
  accept: (id) => [200, { id }],
  keep(event) {
    if (hasLoneSurrogate(JSON.stringify(event))) return undefined;
    if (event.tags) event.tags = Object.fromEntries(Object.entries(event.tags).flatMap(keptTag));
    if (event.extra) {
      event.extra = scrub(mapValues(event.extra, (value) => trim(flatten(value, 1), MAX_EXTRA_VALUE_BYTES)));
    }
    for (const breadcrumb of event.breadcrumbs ?? []) {
      breadcrumb.data &&= scrub(trim(breadcrumb.data, MAX_BREADCRUMB_DATA_BYTES));
    }
    // Relay would make do with a number, but the schema that Bugsink checks events by does not.
    if (event.user && typeof event.user.id !== 'string') delete event.user.id;
    return event;
  },
};

function keptTag([given, value]: [string, unknown]): [string, string][] {
  const [key, text] = [given.replaceAll(' ', '-'), String(value).trim()];
  return TAG_KEY.test(key) && TAG_VALUE.test(text) && !REMOVED_TAGS.includes(key) ? [[key, text]] : [];
}

function flatten(value: Payload, depth: number): Payload {
  if (!isContainer(value)) return value;
  return depth === EXTRA_DEPTH ? JSON.stringify(value) : mapValues(value, (item) => flatten(item, depth + 1));
}

/** Keeps what comes first, for as long as there is room. */
function trim(whole: Payload, maxBytes: number): Payload {
  let room = maxBytes;
  function visit(value: Payload): Payload {
    if (room <= 0) return undefined;
    if (isContainer(value)) return mapValues(value, visit);
    const bytes = Buffer.from(String(value));
    const kept = bytes.length > room ? `${bytes.subarray(0, room)}...` : value;
    room -= bytes.length + 1;
    return kept;
  }
  return visit(whole);
}

function scrub(value: Payload, key = ''): Payload {
  const isSensitive = SENSITIVE.test(key) || (typeof value === 'string' && SENSITIVE.test(value));
  if (isSensitive && typeof value !== 'boolean') return '[Filtered]';
  return isContainer(value) ? mapValues(value, scrub) : value;
}

function isContainer(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}

/** Maps a list or an object, and leaves out what comes back as `undefined`. */
function mapValues(container: Payload, map: (value: Payload, key: string) => Payload): Payload {
  const entries = Object.entries(container)
    .map(([key, value]) => [key, map(value, key)])
    .filter(([, value]) => value !== undefined);
  return Array.isArray(container) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}
