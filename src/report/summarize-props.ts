// Puts what libraries hang on their errors into the form that explains the error. An HTTP client's error, above all,
// holds the client's whole configuration. What is left out may hold a secret that is repeated in what stays, so the
// redaction learns of it.

import type { Snapshot } from '../data/snapshot.js';
import { toText } from '../internal/engine.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { isObject, isPlainObject, safeGet } from '../internal/safe-access.js';
import { LOOKAHEAD, redactAndTruncate } from '../internal/truncate.js';

/** An error's properties, each read once. */
export type Props = Record<string, unknown>;

const REQUEST_KEYS = ['config', 'options', 'request', 'req'];
const RESPONSE_KEYS = ['response', 'res', '$response'];

const REQUEST_FIELDS = ['method', 'baseURL', 'url', 'params', 'query', 'timeout'];
const RESPONSE_FIELDS = ['status', 'statusCode', 'statusText', 'statusMessage', 'url'];
const BODY_FIELDS = ['data', 'json', 'body', 'text', 'parsedBody', 'bodyAsText'];

/** The headers that identify a request, or tell why it failed and when to try again. */
const USEFUL_HEADER =
  /(?:request|correlation|trace)-?id|^(?:retry-after|location|www-authenticate|cf-ray|idempotency-key)$|rate-?limit-remaining|error/i;
const MAX_HEADERS = 200;

/** Whether a prop holds a request, a response or its body. */
export function isHttpKey(key: string): boolean {
  return REQUEST_KEYS.includes(key) || RESPONSE_KEYS.includes(key) || BODY_FIELDS.includes(key);
}

function summarizeHttp(props: Props, snapshot: Snapshot): void {
  for (const key of REQUEST_KEYS) {
    const request = props[key];
    if (typeof safeGet(request, 'method') !== 'string' || !headersOf(request)) continue;
    snapshot.redaction.learnSecrets(request);
    props[key] = summaryOf(request as object, REQUEST_FIELDS, snapshot);
  }
  for (const key of RESPONSE_KEYS) {
    const response = props[key];
    const status = safeGet(response, 'status') ?? safeGet(response, 'statusCode');
    if (typeof status !== 'number' || !headersOf(response)) continue;
    // A plain object may be the program's own, or a GraphQL result, and has its data under any name.
    const others = isPlainObject(response) ? Object.keys(response).filter(isOtherData) : [];
    const summary = summaryOf(response as object, [...RESPONSE_FIELDS, ...others], snapshot);
    // superagent's error has its request only here.
    const request = safeGet(response, 'request');
    if (!REQUEST_KEYS.some((name) => props[name]) && typeof safeGet(request, 'url') === 'string') {
      snapshot.redaction.learnSecrets(headersOf(request));
      summary.request = { method: safeGet(request, 'method'), url: safeGet(request, 'url') };
    }
    props[key] = summary;
  }
  // With a date, these are a server's headers, and not those that the program means to answer with.
  const headers = headersOf(props);
  if (headers?.date) {
    snapshot.redaction.learnSecrets(headers);
    props.headers = usefulHeaders(headers);
  }
  // got gives the time of each event, and then the spans between them.
  if (isObject(safeGet(props.timings, 'phases'))) props.timings = safeGet(props.timings, 'phases');
}

function isOtherData(key: string): boolean {
  return !REQUEST_KEYS.includes(key) && !BODY_FIELDS.includes(key) && !/headers?$/i.test(key);
}

function summaryOf(message: object, fields: string[], snapshot: Snapshot): Props {
  const headers = headersOf(message) ?? {};
  snapshot.redaction.learnSecrets(headers);
  const bodyField = BODY_FIELDS.find((field) => isWorthShowing(safeGet(message, field)));
  const entries = fields.map((field): [string, unknown] => [field, safeGet(message, field)]);
  entries.push(['headers', usefulHeaders(headers)]);
  if (bodyField) entries.push([bodyField, asText(safeGet(message, bodyField), snapshot)]);
  return Object.fromEntries(entries.filter(([, value]) => isWorthShowing(value)));
}

/** Not empty, and no method or stream. */
function isWorthShowing(value: unknown): boolean {
  if (isPlainObject(value)) return Object.values(value).some((field) => field !== undefined);
  return (
    Boolean(value) && typeof value !== 'function' && !safeGet(value, 'pipe') && !safeGet(value, 'getReader')
  );
}

function headersOf(message: unknown): Props | undefined {
  const headers = safeGet(message, 'headers') ?? safeGet(message, 'header');
  if (!isObject(headers) || Array.isArray(headers)) return undefined;
  if (safeGet(headers, Symbol.iterator) === undefined) return headers as Props;
  const pairs: [string, unknown][] = [];
  for (const pair of headers as Iterable<[string, unknown]>) if (pairs.push(pair) >= MAX_HEADERS) break;
  return Object.fromEntries(pairs);
}

function usefulHeaders(headers: Props): Props | undefined {
  const kept = Object.entries(headers).filter(([name]) => USEFUL_HEADER.test(name));
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

/** No character takes more bytes than this. */
const BYTES_PER_CHARACTER = 3;

/** Bytes that are text, as text. Anything else stays as it is. Decoding is slow, so it stops soon after the cut. */
function asText(value: unknown, snapshot: Snapshot): unknown {
  if (!ArrayBuffer.isView(value)) return value;
  const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  if (bytes.subarray(0, 1024).includes(0)) return value;
  const { maxStringLength: maxLength } = snapshot;
  const needed = (maxLength + LOOKAHEAD + 1) * BYTES_PER_CHARACTER;
  if (bytes.length <= needed) return toText(bytes);
  const start = toText(bytes.subarray(0, needed));
  const head = redactAndTruncate(start, snapshot.findSecrets(start, maxLength), maxLength);
  return head.replace(/\+\d+ chars\]$/, `of ${bytes.length} bytes]`);
}

/** A child process's output as text, and once: Node's `output` and execa's `stdio` repeat it. */
function decodeOutput(props: Props, snapshot: Snapshot): void {
  if (props.stdout === undefined && props.stderr === undefined) return;
  for (const key of ['stdout', 'stderr', 'all']) props[key] &&= asText(props[key], snapshot);
  for (const key of ['output', 'stdio']) {
    const streams = props[key];
    if (Array.isArray(streams))
      props[key] =
        streams.length > 3 ? streams.slice(0, 16).map((stream) => asText(stream, snapshot)) : undefined;
  }
}

/** Edits `facts` in place. */
export function summarizeProps(props: Props, snapshot: Snapshot): void {
  // GraphQL's syntax tree says nothing that `source` and `locations` do not.
  if (props.nodes !== undefined && props.locations !== undefined) props.nodes = props.positions = undefined;
  // The relay's server does the rest for a page.
  if (isBrowserBuild) return;
  decodeOutput(props, snapshot);
  summarizeHttp(props, snapshot);
}
