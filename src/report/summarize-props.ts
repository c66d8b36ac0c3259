// Puts what libraries hang on their errors into the form that explains the error. An HTTP client's error, above all,
// holds the client's whole configuration. What is left out may hold a secret that is repeated in what stays, so the
// redaction learns of it.

import type { Snapshot } from '../data/snapshot.js';
import { toText } from '../internal/engine.js';
import { isPageBuild } from '../internal/runtime.js';
import { isObject, isPlainObject, peek } from '../internal/safe-access.js';
import { LOOKAHEAD, withoutSpans } from '../internal/truncate.js';

/** An error's properties, each read once. */
export type Facts = Record<string, unknown>;

const REQUEST_KEYS = ['config', 'options', 'request', 'req'];
const RESPONSE_KEYS = ['response', 'res', '$response'];

const REQUEST_FIELDS = ['method', 'baseURL', 'url', 'params', 'query', 'timeout'];
const RESPONSE_FIELDS = ['status', 'statusCode', 'statusText', 'statusMessage', 'url'];
const BODY_FIELDS = ['data', 'json', 'body', 'text', 'parsedBody', 'bodyAsText'];

/** The headers that identify a request, or tell why it failed and when to try again. */
const TELLING_HEADER =
  /(?:request|correlation|trace)-?id|^(?:retry-after|location|www-authenticate|cf-ray|idempotency-key)$|rate-?limit-remaining|error/i;
const MAX_HEADERS = 200;

/** Whether a prop holds a request, a response or its body. */
export function isHttpKey(key: string): boolean {
  return REQUEST_KEYS.includes(key) || RESPONSE_KEYS.includes(key) || BODY_FIELDS.includes(key);
}

function condenseHttp(facts: Facts, snapshot: Snapshot): void {
  for (const key of REQUEST_KEYS) {
    const request = facts[key];
    if (typeof peek(request, 'method') !== 'string' || !headersOf(request)) continue;
    snapshot.redaction.learn(request);
    facts[key] = summaryOf(request as object, REQUEST_FIELDS, snapshot);
  }
  for (const key of RESPONSE_KEYS) {
    const response = facts[key];
    const status = peek(response, 'status') ?? peek(response, 'statusCode');
    if (typeof status !== 'number' || !headersOf(response)) continue;
    // A plain object may be the program's own, or a GraphQL result, and has its data under any name.
    const others = isPlainObject(response) ? Object.keys(response).filter(isOtherData) : [];
    const summary = summaryOf(response as object, [...RESPONSE_FIELDS, ...others], snapshot);
    // superagent's error has its request only here.
    const request = peek(response, 'request');
    if (!REQUEST_KEYS.some((name) => facts[name]) && typeof peek(request, 'url') === 'string') {
      snapshot.redaction.learn(headersOf(request));
      summary.request = { method: peek(request, 'method'), url: peek(request, 'url') };
    }
    facts[key] = summary;
  }
  // With a date, these are a server's headers, and not those that the program means to answer with.
  const headers = headersOf(facts);
  if (headers?.date) {
    snapshot.redaction.learn(headers);
    facts.headers = telling(headers);
  }
  // got gives the time of each event, and then the spans between them.
  if (isObject(peek(facts.timings, 'phases'))) facts.timings = peek(facts.timings, 'phases');
}

function isOtherData(key: string): boolean {
  return !REQUEST_KEYS.includes(key) && !BODY_FIELDS.includes(key) && !/headers?$/i.test(key);
}

function summaryOf(message: object, fields: string[], snapshot: Snapshot): Facts {
  const headers = headersOf(message) ?? {};
  snapshot.redaction.learn(headers);
  const bodyField = BODY_FIELDS.find((field) => isWorthShowing(peek(message, field)));
  const entries = fields.map((field): [string, unknown] => [field, peek(message, field)]);
  entries.push(['headers', telling(headers)]);
  if (bodyField) entries.push([bodyField, asText(peek(message, bodyField), snapshot)]);
  return Object.fromEntries(entries.filter(([, value]) => isWorthShowing(value)));
}

/** Not empty, and no method or stream. */
function isWorthShowing(value: unknown): boolean {
  if (isPlainObject(value)) return Object.values(value).some((field) => field !== undefined);
  return Boolean(value) && typeof value !== 'function' && !peek(value, 'pipe') && !peek(value, 'getReader');
}

function headersOf(message: unknown): Facts | undefined {
  const headers = peek(message, 'headers') ?? peek(message, 'header');
  if (!isObject(headers) || Array.isArray(headers)) return undefined;
  if (peek(headers, Symbol.iterator) === undefined) return headers as Facts;
  const pairs: [string, unknown][] = [];
  for (const pair of headers as Iterable<[string, unknown]>) if (pairs.push(pair) >= MAX_HEADERS) break;
  return Object.fromEntries(pairs);
}

function telling(headers: Facts): Facts | undefined {
  const kept = Object.entries(headers).filter(([name]) => TELLING_HEADER.test(name));
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

/** No character takes more bytes than this. */
const BYTES_PER_CHARACTER = 3;

/** Bytes that are text, as text. Anything else stays as it is. Decoding is slow, so it stops soon after the cut. */
function asText(value: unknown, snapshot: Snapshot): unknown {
  if (!ArrayBuffer.isView(value)) return value;
  const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  if (bytes.subarray(0, 1024).includes(0)) return value;
  const { room } = snapshot;
  const needed = (room + LOOKAHEAD + 1) * BYTES_PER_CHARACTER;
  if (bytes.length <= needed) return toText(bytes);
  const start = toText(bytes.subarray(0, needed));
  const head = withoutSpans(start, snapshot.find(start, room), room);
  return head.replace(/\+\d+ chars\]$/, `of ${bytes.length} bytes]`);
}

/** A child process's output as text, and once: Node's `output` and execa's `stdio` repeat it. */
function decodeOutput(facts: Facts, snapshot: Snapshot): void {
  if (facts.stdout === undefined && facts.stderr === undefined) return;
  for (const key of ['stdout', 'stderr', 'all']) facts[key] &&= asText(facts[key], snapshot);
  for (const key of ['output', 'stdio']) {
    const streams = facts[key];
    if (Array.isArray(streams))
      facts[key] =
        streams.length > 3 ? streams.slice(0, 16).map((stream) => asText(stream, snapshot)) : undefined;
  }
}

/** Edits `facts` in place. */
export function condense(facts: Facts, snapshot: Snapshot): void {
  // GraphQL's syntax tree says nothing that `source` and `locations` do not.
  if (facts.nodes !== undefined && facts.locations !== undefined) facts.nodes = facts.positions = undefined;
  // The relay's server does the rest for a page.
  if (isPageBuild) return;
  decodeOutput(facts, snapshot);
  condenseHttp(facts, snapshot);
}
