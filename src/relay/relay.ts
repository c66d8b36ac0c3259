// The framework-independent part of the relay, the server endpoint that receives error reports from browsers.
// It checks each request, passes the report to a handler and chooses the response.

import { currentScope, flattenScope, outsideScopes } from '../context/scope.js';
import { countReports, RateLimitedWarnings } from '../diagnostics/warnings.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { captureAsyncContext } from '../internal/async-context.js';
import { aDirectory, anInteger, aString, check, checkOptions } from '../internal/options.js';
import { safeCall } from '../internal/safe-access.js';
import { SourceMapDirectory } from './map-directory.js';
import { parsePostedReport, toPostedError } from './posted-report.js';

/** Options of `nodeRelay` and `fetchRelay`. */
export interface RelayOptions {
  /**
   * The build directory of your browser code, such as `'dist'`. The source maps in it are used to map stack
   * frames to the original source. No file outside this directory is read. Requires Node, Bun or Deno.
   * Default: none, so stack frames are not mapped.
   */
  sourceMaps?: string | undefined;
  /**
   * Other origins that may post reports from a browser, such as `['https://shop.example']`. The server's own
   * origin is always allowed. Default: none.
   */
  origins?: readonly string[] | undefined;
  /**
   * The maximum number of reports that this route accepts per minute in each process, from all visitors
   * together. Further reports get a 429 response, and the browser retries them later. Default: 600.
   */
  perMinute?: number | undefined;
}

/** The parts of an HTTP request that are needed to receive a browser report, independent of the framework. */
export interface RelayRequest {
  method: string | undefined;
  header(name: string): string | undefined;
  /** Reads the request body. Resolves to the text, or to an HTTP error status if the body is refused. */
  body(): Promise<string | Status>;
}

const STATUS_MESSAGES = {
  202: '',
  204: '',
  400: 'the body is not a report from errhub/browser',
  403: 'this origin is not in the origins option of the relay',
  405: 'use POST',
  408: 'the body took too long to arrive',
  413: 'a report has at most 256 KiB',
  429: 'too many reports in this minute',
};

export type Status = keyof typeof STATUS_MESSAGES;

export interface RelayResponse {
  status: Status;
  headers: Record<string, string>;
  text: string;
}

export const MAX_BODY_BYTES: number = 256 * 1024;
/** The number of recent report ids to store, so that a report that a browser retries is handled only once. */
const REMEMBERED_IDS = 10_000;
const MINUTE_MS = 60_000;

/**
 * Validates the options, and returns a function that processes each request from a browser. `owner` is the
 * name of the public function, such as `nodeRelay`, for use in error messages about invalid options.
 */
export function createRelay(
  owner: string,
  handler: Handler,
  options: RelayOptions,
): (request: RelayRequest) => Promise<RelayResponse> {
  check(owner, 'handler', handler, aHandler);
  checkOptions(owner, options, {
    sourceMaps: aDirectory(aString.accepts),
    origins: {
      expected: "a list of origins, such as ['https://shop.example']",
      accepts: (value) => Array.isArray(value) && value.every((each) => urlOf(each)?.origin === each),
    },
    perMinute: anInteger(1),
  });
  const { origins = [], perMinute = 600, sourceMaps } = options;
  const maps = sourceMaps === undefined ? undefined : new SourceMapDirectory(sourceMaps);
  // Capture the async context at setup, and handle every report in it. Otherwise an SDK such as Sentry's
  // would attach the POST request that delivered the report, as if that request had caused the error.
  const setupContext = captureAsyncContext();
  const warnings = new RateLimitedWarnings();
  const seenIds = new Set<string>();
  let rateWindow = { end: 0, taken: 0 };

  return async (request) => {
    const origin = request.header('origin') ?? '';
    const isListed = origins.includes(origin);
    const status = isListed || isSameOrigin(request) ? await accept(request) : 403;
    const headers = {
      'content-type': 'text/plain',
      'cache-control': 'no-store',
      ...(status === 405 && { allow: 'POST, OPTIONS' }),
      ...(status === 429 && {
        'retry-after': String(Math.ceil((rateWindow.end - performance.now()) / 1000)),
      }),
      ...(isListed && {
        'access-control-allow-origin': origin,
        'access-control-allow-headers': 'content-type',
        'access-control-expose-headers': 'retry-after',
      }),
    };
    return { status, headers, text: STATUS_MESSAGES[status] };
  };

  async function accept(request: RelayRequest): Promise<Status> {
    if (request.method !== 'POST') return request.method === 'OPTIONS' ? 204 : 405;
    if (Number(request.header('content-length')) > MAX_BODY_BYTES) return 413;
    const { $user } = flattenScope(currentScope());
    const body = await request.body();
    if (typeof body === 'number') return body;
    const report = parsePostedReport(body);
    if (!report) return 400;
    if (seenIds.has(report.id)) return 202;
    if (!isWithinRateLimit()) return 429;

    const error = safeCall(() => toPostedError(report, maps));
    if (!error) return 400;
    seenIds.add(report.id);
    if (seenIds.size > REMEMBERED_IDS) seenIds.delete(seenIds.values().next().value as string);
    setupContext.runInAsyncScope(() => outsideScopes(() => handle(handler, error, { $user })));
    return 202;
  }

  function isWithinRateLimit(): boolean {
    const now = performance.now();
    if (now >= rateWindow.end) rateWindow = { end: now + MINUTE_MS, taken: 0 };
    if (rateWindow.taken++ < perMinute) return true;
    warnings.warn(
      'rate',
      (count) => `relay: ${countReports(count)} rejected: over the limit. Raise perMinute to accept more`,
    );
    return false;
  }
}

/**
 * Returns whether a request comes from the server's own origin. The browser's `Sec-Fetch-Site` header is
 * preferred to comparing `Origin` with `Host`, because a proxy may rewrite `Host`. A request that has neither
 * `Sec-Fetch-Site` nor `Origin`, such as one from curl, is allowed.
 */
function isSameOrigin({ header }: RelayRequest): boolean {
  const [origin, site] = [header('origin'), header('sec-fetch-site')];
  if (site !== undefined || origin === undefined) return site === undefined || site === 'same-origin';
  const host = urlOf(origin)?.host;
  return host !== undefined && [header('host'), header('x-forwarded-host')].includes(host);
}

function urlOf(text: string): URL | undefined {
  return safeCall(() => new URL(text));
}
