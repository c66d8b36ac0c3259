// A report's breadcrumbs in Sentry's form.
import type { Breadcrumb } from '@sentry/node';
import type { JsonObject, Report } from 'errhub';
import { type Description, requestStep } from '../vendors/breadcrumbs.js';
import { atFullDepth } from './extra.js';
import { withoutSecretNames } from './scrubber.js';

export function toBreadcrumbs({ breadcrumbs }: Report): Breadcrumb[] | undefined {
  return breadcrumbs?.map(({ time, type, message, data: noted }) => {
    const data = noted && atFullDepth(withoutSecretNames(noted));
    return {
      timestamp: Date.parse(time) / 1000,
      ...(type === 'http' && data ? toHttp(data) : { category: 'errhub', message, data }),
    };
  });
}

function toHttp({ status, error, durationMs, method, url }: JsonObject): Breadcrumb {
  const code = typeof status === 'number' ? status : 500;
  // Apart, as Sentry's scrubber would filter the whole URL for an `author` in its query.
  const [address, query] = String(url).split(/\?(.*)/s);
  return {
    type: 'http',
    category: 'http',
    // Bugsink shows nothing else of a breadcrumb.
    message: `${method} ${address}`,
    level: code >= 500 ? 'error' : code >= 400 ? 'warning' : 'info',
    data: {
      method,
      url: address,
      'url.query': query,
      status_code: status,
      reason: error,
      duration_ms: durationMs,
    },
  };
}

/** The SDK's key for a request's method differs by version and runtime. */
export function describe({ timestamp = 0, type, message, data = {} }: Breadcrumb): Description {
  const method = data.method ?? data['http.request.method'] ?? data['http.method'];
  return { time: timestamp, step: type === 'http' ? requestStep(method, data.url) : message };
}
