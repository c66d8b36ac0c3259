// What the relay answers to a request, whichever server it is in.

import { currentScope, flatten, outsideScopes } from '../context/scope.js';
import { Announcer, reports } from '../diagnostics/warnings.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { captureAsyncContext } from '../internal/async-context.js';
import { anInteger, aString, check, checkOptions, needingFiles } from '../internal/options.js';
import { attempt } from '../internal/safe-access.js';
import { MapDirectory } from './map-directory.js';
import { errorIn, reportIn } from './posted-report.js';

/** Options of `nodeRelay` and `fetchRelay`. */
export interface RelayOptions {
  /** The directory of the page's build, with its source maps. No file outside it is read. */
  sourceMaps?: string | undefined;
  /** Other origins whose pages may post, such as `'https://shop.example'`. */
  origins?: readonly string[] | undefined;
  /** Reports that are taken in a minute, from all visitors together. Default: 600. */
  perMinute?: number | undefined;
}

/** A request, as far as the relay needs it. */
export interface Post {
  method: string | undefined;
  header(name: string): string | undefined;
  /** The text, or the status that refuses it. */
  body(): Promise<string | Status>;
}

const WORDS = {
  202: '',
  204: '',
  400: 'this is no report of errhub/browser',
  403: 'this origin is not among the origins of the relay',
  405: 'reports are posted',
  408: 'the body came too slowly',
  413: 'a report has at most 256 KiB',
  429: 'too many reports in this minute',
};

export type Status = keyof typeof WORDS;

export interface Answer {
  status: Status;
  headers: Record<string, string>;
  text: string;
}

export const MAX_BODY_BYTES: number = 256 * 1024;
const REMEMBERED_IDS = 10_000;
const MINUTE_MS = 60_000;

/** Returns the function that answers each request. */
export function createRelay(
  owner: string,
  handler: Handler,
  options: RelayOptions,
): (post: Post) => Promise<Answer> {
  check(owner, 'handler', handler, aHandler);
  checkOptions(owner, options, {
    sourceMaps: needingFiles(aString.accepts),
    origins: {
      expected: "a list of origins, such as ['https://shop.example']",
      accepts: (value) => Array.isArray(value) && value.every((each) => urlOf(each)?.origin === each),
    },
    perMinute: anInteger(1),
  });
  const { origins = [], perMinute = 600, sourceMaps } = options;
  const maps = sourceMaps === undefined ? undefined : new MapDirectory(sourceMaps);
  // Reports are handled outside the posting request, which a vendor's SDK would otherwise attach to them.
  const neutral = captureAsyncContext();
  const announcer = new Announcer();
  const ids = new Set<string>();
  let minute = { end: 0, taken: 0 };

  return async (post) => {
    const origin = post.header('origin') ?? '';
    const isListed = origins.includes(origin);
    const status = isListed || isOwnPage(post) ? await take(post) : 403;
    const headers = {
      'content-type': 'text/plain',
      'cache-control': 'no-store',
      ...(status === 405 && { allow: 'POST, OPTIONS' }),
      ...(status === 429 && {
        'retry-after': String(Math.ceil((minute.end - performance.now()) / 1000)),
      }),
      ...(isListed && {
        'access-control-allow-origin': origin,
        'access-control-allow-headers': 'content-type',
        'access-control-expose-headers': 'retry-after',
      }),
    };
    return { status, headers, text: WORDS[status] };
  };

  async function take(post: Post): Promise<Status> {
    if (post.method !== 'POST') return post.method === 'OPTIONS' ? 204 : 405;
    if (Number(post.header('content-length')) > MAX_BODY_BYTES) return 413;
    const { $user } = flatten(currentScope());
    const body = await post.body();
    if (typeof body === 'number') return body;
    const report = reportIn(body);
    if (!report) return 400;
    if (ids.has(report.id)) return 202;
    if (!hasRoom()) return 429;

    const error = attempt(() => errorIn(report, maps));
    if (!error) return 400;
    ids.add(report.id);
    if (ids.size > REMEMBERED_IDS) ids.delete(ids.values().next().value as string);
    neutral.runInAsyncScope(() => outsideScopes(() => handle(handler, error, { $user })));
    return 202;
  }

  function hasRoom(): boolean {
    const now = performance.now();
    if (now >= minute.end) minute = { end: now + MINUTE_MS, taken: 0 };
    if (minute.taken++ < perMinute) return true;
    announcer.announce('rate', (count) => `relay: ${reports(count)} turned away: over perMinute`);
    return false;
  }
}

/** A browser says where a post comes from. A proxy may have changed the host, but not what the browser says of it. */
function isOwnPage({ header }: Post): boolean {
  const [origin, site] = [header('origin'), header('sec-fetch-site')];
  if (site !== undefined || origin === undefined) return site === undefined || site === 'same-origin';
  const host = urlOf(origin)?.host;
  return host !== undefined && [header('host'), header('x-forwarded-host')].includes(host);
}

function urlOf(text: string): URL | undefined {
  return attempt(() => new URL(text));
}
