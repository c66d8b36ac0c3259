// Reduces the large objects that libraries attach to their errors to the parts that help to explain the
// error. For example, an HTTP client's error often holds the client's whole configuration.
// A removed part may contain a secret, such as a token in a header, that also appears in a part that is kept.
// The removed parts are therefore passed to `learnSecrets`, so that those copies are redacted too.

import type { Snapshot } from '../data/snapshot.js';
import { toText } from '../internal/engine.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { isObject, isPlainObject, safeGet } from '../internal/safe-access.js';
import { LOOKAHEAD, redactAndTruncate } from '../internal/truncate.js';

/** A shallow copy of an error's properties. Working on a copy means that getters are not called again. */
export type Props = Record<string, unknown>;

const REQUEST_KEYS = ['config', 'options', 'request', 'req'];
const RESPONSE_KEYS = ['response', 'res', '$response'];

const REQUEST_FIELDS = ['method', 'baseURL', 'url', 'params', 'query', 'timeout'];
const RESPONSE_FIELDS = ['status', 'statusCode', 'statusText', 'statusMessage', 'url'];
const BODY_FIELDS = ['data', 'json', 'body', 'text', 'parsedBody', 'bodyAsText'];

/**
 * Matches the HTTP headers that a report keeps. These identify the request (`x-request-id`), explain why it
 * failed (`www-authenticate`), or say when to retry (`retry-after`).
 */
const USEFUL_HEADER =
  /(?:request|correlation|trace)-?id|^(?:retry-after|location|www-authenticate|cf-ray|idempotency-key)$|rate-?limit-remaining|error/i;
const MAX_HEADERS = 200;

/** Returns `true` if HTTP clients use this property name for a request, a response or a body. */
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
    // A plain response object may be built by the application, or be a GraphQL result. Its useful data can be
    // under any key, so the unknown keys are kept too.
    const others = isPlainObject(response) ? Object.keys(response).filter(isOtherData) : [];
    const summary = summaryOf(response as object, [...RESPONSE_FIELDS, ...others], snapshot);
    // superagent stores the request only in `error.response.request`, so the method and URL are read there.
    const request = safeGet(response, 'request');
    if (!REQUEST_KEYS.some((name) => props[name]) && typeof safeGet(request, 'url') === 'string') {
      snapshot.redaction.learnSecrets(headersOf(request));
      summary.request = { method: safeGet(request, 'method'), url: safeGet(request, 'url') };
    }
    props[key] = summary;
  }
  // If `error.headers` has a Date header, it holds the headers of a response from a server, and is filtered.
  // Otherwise it holds headers that the application wants to send in its own error response, and is kept.
  const headers = headersOf(props);
  if (headers?.date) {
    snapshot.redaction.learnSecrets(headers);
    props.headers = usefulHeaders(headers);
  }
  // Errors from the `got` HTTP client have a timestamp for each step of the request in `timings`, and the
  // durations in `timings.phases`. Only the durations are kept.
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

/** Returns `false` for empty values, functions and streams, which are not useful in a report. */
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

/** The maximum number of UTF-8 bytes for one character (UTF-16 code unit) of a JavaScript string. */
const BYTES_PER_CHARACTER = 3;

/**
 * Decodes a Buffer or typed array as UTF-8 text. Binary data and all other values are returned unchanged.
 * Decoding is slow, so for a large buffer only the start is decoded, a little more than the report can hold.
 */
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

/**
 * Converts the `stdout` and `stderr` on a child process error to text. Also removes `output` (from Node) and
 * `stdio` (from execa), which repeat the same data, unless they hold additional streams.
 */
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

/** Shortens the properties of GraphQL, child process and HTTP client errors. Modifies `props` in place. */
export function summarizeProps(props: Props, snapshot: Snapshot): void {
  // Removes the syntax tree from a GraphQLError, because `source` and `locations` give the same information.
  if (props.nodes !== undefined && props.locations !== undefined) props.nodes = props.positions = undefined;
  // Browser builds skip the remaining steps. The server endpoint that receives browser reports runs them.
  if (isBrowserBuild) return;
  decodeOutput(props, snapshot);
  summarizeHttp(props, snapshot);
}
