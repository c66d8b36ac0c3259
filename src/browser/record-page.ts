import { addBreadcrumb } from '../context/add-breadcrumb.js';
import { type Recorder, shareRecording } from '../context/breadcrumbs.js';
import { startRequest } from '../context/record-requests.js';
import { describeElement } from '../errors/events.js';
import type { OnRequestEnd } from '../internal/outgoing-requests.js';
import { safeCall, safeGet } from '../internal/safe-access.js';
import { window } from '../internal/window.js';
import { ownRequests } from './relay-client.js';

type Method = (...args: never[]) => unknown;
type Undo = () => void;

const CONTROLS = 'a,button,input,select,textarea,label,summary,[role]';

const recorder: Recorder = {};

/**
 * From now on, the page's navigations, clicks and requests are breadcrumbs. A click names its element, and nothing
 * that was typed or shown. Outside a page it records nothing. Gives a function that stops it.
 *
 * @example
 * const stop = recordPage();
 */
export function recordPage(): () => void {
  return shareRecording(recorder, () => {
    const undos = window.document
      ? [...recordNavigations(), recordClicks(), recordFetch(), ...recordXhr()]
      : [];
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

function recordFetch(): Undo {
  return patch(window, 'fetch', (call, [input, options]) => {
    if (ownRequests.has(options as object)) return call();
    const end = recordRequest(
      safeGet(options, 'method') ?? safeGet(input, 'method'),
      safeGet(input, 'url') ?? input,
    );
    // The caller gets a derived promise, so a rejection that it ignores is still an unhandled one.
    return Promise.resolve(call() as Promise<Response>).then(
      (response) => {
        end({ status: response?.status });
        return response;
      },
      (error) => {
        end({ error });
        throw error;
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
      const onEnd = (): void => end(status() ? { status: status() } : { error: 'no answer' });
      (request as EventTarget).addEventListener('loadend', onEnd, { once: true });
      return call();
    }),
  ];
}

function recordRequest(method: unknown, url: unknown): OnRequestEnd {
  const address = (): string => new URL(String(url), window.location?.href).href;
  return safeCall(
    () => startRequest(String(method ?? 'GET').toUpperCase(), address()),
    () => {},
  );
}

function listen(type: string, listener: (event: Event) => void): Undo {
  window.addEventListener?.(type, listener, { capture: true });
  return () => window.removeEventListener?.(type, listener, { capture: true });
}

/**
 * Wraps a method, as a browser has no event for these calls. If another library has wrapped ours meanwhile, ours
 * stays and only passes on.
 */
function patch<Name extends string>(
  owner: Record<Name, Method> | undefined,
  name: Name,
  around: (call: () => unknown, args: unknown[], self: object) => unknown,
): Undo {
  if (!owner?.[name]) return () => {};
  const original = owner[name];
  let isActive = true;
  const patched = new Proxy(original, {
    apply(_, self, args) {
      const call = (): unknown => Reflect.apply(original, self, args);
      return isActive ? around(call, args, self) : call();
    },
  });
  owner[name] = patched;
  return () => {
    isActive = false;
    if (owner[name] === patched) owner[name] = original;
  };
}
