import { addBreadcrumb } from '../context/add-breadcrumb.js';
import { type Recorder, shareRecording } from '../context/breadcrumbs.js';
import { startRequest } from '../context/record-requests.js';
import { ownMessageOf } from '../errors/describe.js';
import { describeElement } from '../errors/events.js';
import type { OnRequestEnd } from '../internal/outgoing-requests.js';
import { safeCall, safeGet } from '../internal/safe-access.js';
import { window } from '../internal/window.js';
import { patch, type Undo } from './patch.js';
import { ownRequests } from './relay-client.js';

/**
 * A CSS selector for interactive elements. A click on a child element, such as the icon inside a button, is
 * recorded as a click on the closest ancestor that matches.
 */
const CONTROLS = 'a,button,input,select,textarea,label,summary,[role]';

const recorder: Recorder = {};

/**
 * Starts recording the browser's navigations, clicks, HTTP requests, failed loads of images and scripts, and
 * `console.error` calls as breadcrumbs, which are attached to later error reports.
 *
 * A click breadcrumb has the element's tag, id, classes and `name` attribute, and never its text or value. To
 * observe requests and navigations, this function wraps `fetch`, `XMLHttpRequest` and the `history` methods.
 * Where there is no `document`, such as during server-side rendering, it records nothing.
 *
 * @returns A function that stops the recording. If `recordPage` was called several times, the recording
 *   continues until every returned function has been called.
 *
 * @example
 * import { recordPage } from 'errhub/browser';
 *
 * const stop = recordPage();
 * // Later, to stop recording:
 * stop();
 */
export function recordPage(): () => void {
  return shareRecording(recorder, () => {
    if (!window.document) return () => {};
    const listeners = [recordClicks(), recordFailedLoads()];
    const undos = [...recordNavigations(), ...listeners, recordConsole(), recordFetch(), ...recordXhr()];
    return () => {
      for (const undo of undos) undo();
    };
  });
}

function recordNavigations(): Undo[] {
  let from = window.location?.href;
  function recordNavigation(): void {
    const to = window.location?.href;
    if (to !== from) addBreadcrumb('navigation', { from, to });
    from = to;
  }
  const methods = (['pushState', 'replaceState'] as const).map((name) =>
    patch(window.history, name, (call) => {
      const result = call();
      recordNavigation();
      return result;
    }),
  );
  return [...methods, listen('popstate', recordNavigation)];
}

function recordClicks(): Undo {
  return listen('click', (event) => {
    const [target] = event.composedPath() as { closest?(selector: string): unknown }[];
    addBreadcrumb(`click ${describeElement(target?.closest?.(CONTROLS) ?? target)}`);
  });
}

/**
 * Records images and scripts that fail to load. The `error` event of an element does not bubble, but a
 * capturing listener on the window receives it.
 */
function recordFailedLoads(): Undo {
  return listen('error', (event) => {
    if (safeGet(event.target, 'localName')) addBreadcrumb(`failed to load: ${ownMessageOf(event)}`);
  });
}

function recordConsole(): Undo {
  return patch(console, 'error', (call, args) => {
    const text = args.slice(0, 5).map(ownMessageOf).join(' ');
    if (!text.startsWith('errhub: ')) addBreadcrumb(`console.error: ${text}`);
    return call();
  });
}

function recordFetch(): Undo {
  return patch(window, 'fetch', (call, [input, options], _, rethrow) => {
    if (ownRequests.has(options as object)) return call();
    const method = safeGet(options, 'method') ?? safeGet(input, 'method');
    const end = recordRequest(method, safeGet(input, 'url') ?? input);
    // Return the promise from `then`, not the original promise. Adding callbacks marks the original as
    // handled, so a failure that the application ignores would otherwise not fire `unhandledrejection`.
    return Promise.resolve(call() as Promise<Response>).then(
      (response) => {
        end({ status: response?.status });
        return response;
      },
      (error) => {
        end({ error });
        rethrow(error);
      },
    );
  });
}

function recordXhr(): Undo[] {
  const opened = new WeakMap<object, unknown[]>();
  const prototype = window.XMLHttpRequest?.prototype;
  return [
    patch(prototype, 'open', (call, args, request) => {
      opened.set(request, args);
      return call();
    }),
    patch(prototype, 'send', (call, _, request) => {
      const [method, url] = opened.get(request) ?? [];
      const end = recordRequest(method, url);
      const status = (): number => safeGet(request, 'status') as number;
      const onEnd = (): void => end(status() ? { status: status() } : { error: 'no response' });
      (request as EventTarget).addEventListener('loadend', onEnd, { once: true });
      return call();
    }),
  ];
}

/** Starts the breadcrumb for an HTTP request. Returns the function to call when the request ends. */
function recordRequest(method: unknown, url: unknown): OnRequestEnd {
  const address = (): string => new URL(String(url), window.location?.href).href;
  return safeCall(() => startRequest(String(method ?? 'GET').toUpperCase(), address())) ?? (() => {});
}

function listen(type: string, listener: (event: Event) => void): Undo {
  window.addEventListener?.(type, listener, { capture: true });
  return () => window.removeEventListener?.(type, listener, { capture: true });
}
