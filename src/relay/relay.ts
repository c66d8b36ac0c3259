// The framework-independent part of the relay, the server endpoint that receives error reports from browsers.
// It checks each request, passes the report to a handler and chooses the response.

import { ACKNOWLEDGEMENT } from '../browser/relay-client.js';
import { currentScope, flattenScope, outsideScopes } from '../context/scope.js';
import { countReports, RateLimitedWarnings, warn } from '../diagnostics/warnings.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { captureAsyncContext } from '../internal/async-context.js';
import { fs } from '../internal/files.js';
import { hash } from '../internal/hash.js';
import { aDirectory, anInteger, aString, check, checkOptions } from '../internal/options.js';
import { safeCall, safeGet } from '../internal/safe-access.js';
import type { Report } from '../report/report.js';
import { SourceMapDirectory } from './map-directory.js';
import { parsePostedReport, toPostedError } from './posted-report.js';
import { type Client, RateLimit } from './rate-limit.js';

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
   * together. One browser tab can use only about half of it. Further reports get a 429 response, and the
   * browser retries them later. Default: 600.
   */
  perMinute?: number | undefined;
}

/** The parts of an HTTP request that are needed to receive a browser report, independent of the framework. */
export interface RelayRequest {
  method: string | undefined;
  header(name: string): string | undefined;
  /** The IP address at the other end of the connection, if the framework provides it. */
  address?: string | undefined;
  /** True if a body parser of the application has already read the body. */
  isParsed: boolean;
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
const MAX_SETUP_WARNINGS = 5;
/** Matches the loopback and private IP addresses. A request from one has probably come through a proxy. */
const PRIVATE_ADDRESS = /^(?:::ffff:)?(?:127\.|10\.|192\.168\.|172\.(?:1[6-9]|2\d|3[01])\.)|^(?:::1$|f[cd])/;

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
  const rateLimit = new RateLimit(perMinute);
  const setupWarnings = new Set<string>();

  return async (request) => {
    const origin = request.header('origin') ?? '';
    const isListed = origins.includes(origin);
    const status = isListed || isSameOrigin(request) ? await accept(request) : 403;
    if (status === 403) {
      warnAboutSetup(
        `rejected a report from the origin ${origin.slice(0, 100)}. If that is your site, add it to the origins option, or make your proxy pass on the Host header (in nginx: proxy_set_header Host $http_host)`,
      );
    }
    const headers = {
      'content-type': 'text/plain',
      'cache-control': 'no-store',
      ...(status === 405 && { allow: 'POST, OPTIONS' }),
      ...(status === 202 && { [ACKNOWLEDGEMENT]: 'accepted' }),
      ...(status === 429 && { 'retry-after': String(rateLimit.secondsLeft) }),
      ...(isListed && {
        'access-control-allow-origin': origin,
        'access-control-allow-headers': 'content-type',
        'access-control-allow-credentials': 'true',
        'access-control-expose-headers': `retry-after, ${ACKNOWLEDGEMENT}`,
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
    if (!report && request.isParsed && !body.startsWith('{"')) {
      warnAboutSetup(
        'rejected a report, because a middleware has read its body and not kept it. Register the relay before that middleware',
      );
    }
    if (!report) return 400;
    if (seenIds.has(report.id)) return 202;
    if (!isWithinRateLimit(clientOf(request, report))) return 429;

    if (sourceMaps !== undefined && !fs.existsSync(sourceMaps)) {
      warnAboutSetup(`the sourceMaps directory ${sourceMaps} does not exist, so stack frames are not mapped`);
    }
    const error = safeCall(() => toPostedError(report, maps));
    if (!error) return 400;
    seenIds.add(report.id);
    if (seenIds.size > REMEMBERED_IDS) seenIds.delete(seenIds.values().next().value as string);
    setupContext.runInAsyncScope(() => outsideScopes(() => handle(handler, error, { $user })));
    return 202;
  }

  function isWithinRateLimit(client: Client): boolean {
    const exceeded = rateLimit.take(client);
    const reason = exceeded === 'total' ? 'over the limit' : 'one client is over its share of the limit';
    const format = (count: number): string =>
      `relay: ${countReports(count)} rejected: ${reason}. Raise perMinute to accept more`;
    if (exceeded) warnings.warn(exceeded, format);
    return !exceeded;
  }

  /**
   * Warns about a likely setup mistake. Anyone can trigger such a warning with a request, so each text is
   * written only once, and only a few different texts are written in total.
   */
  function warnAboutSetup(text: string): void {
    if (setupWarnings.has(text) || setupWarnings.size >= MAX_SETUP_WARNINGS) return;
    setupWarnings.add(text);
    warn(`relay: ${text}`);
  }
}

/**
 * Identifies the sender of a report, for rate limiting. The tab id is combined with the IP address, user
 * agent and user, because a browser that runs errhub 0.3.0 sends no tab id.
 */
function clientOf({ header, address: peer = '' }: RelayRequest, report: Report): Client {
  // Only the last `X-Forwarded-For` entry comes from the proxy. The client could have forged the earlier
  // ones.
  const forwarded = header('x-forwarded-for')?.split(',').at(-1)?.trim() ?? header('x-real-ip');
  const address = (peer === '' || PRIVATE_ADDRESS.test(peer) ? (forwarded ?? peer) : peer).slice(0, 100);
  const fromHeaders = [header('x-forwarded-for'), header('user-agent')];
  const parts = [...fromHeaders, safeGet(report, 'tab'), safeGet(report.user, 'id')];
  return { address, tab: hash(address + JSON.stringify(parts).slice(0, 1000)) };
}

/**
 * Returns whether a request comes from the server's own origin. The browser's `Sec-Fetch-Site` header is
 * preferred to comparing `Origin` with `Host`, because a proxy may rewrite `Host`. A request that has neither
 * `Sec-Fetch-Site` nor `Origin`, such as one from curl, is allowed.
 */
function isSameOrigin({ header }: RelayRequest): boolean {
  const [origin, site] = [header('origin'), header('sec-fetch-site')];
  if (site !== undefined || origin === undefined) return site === undefined || site === 'same-origin';
  const url = urlOf(origin);
  // A host name without a port matches too, because nginx's `$host` variable leaves out the port.
  return [header('host'), header('x-forwarded-host')].some(
    (host) => url && (host === url.host || host === url.hostname),
  );
}

function urlOf(text: string): URL | undefined {
  return safeCall(() => new URL(text));
}
