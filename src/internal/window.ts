/** What errhub uses of a page's globals. A server or a worker that runs the page's modules lacks some. */
export interface Window extends Partial<EventTarget> {
  location?: { href: string };
  navigator?: { userAgent?: string; onLine?: boolean };
  document?: { referrer: string; visibilityState: string };
  history?: Record<'pushState' | 'replaceState', (...args: unknown[]) => unknown>;
  XMLHttpRequest?: { prototype: Record<'open' | 'send', (...args: unknown[]) => unknown> };
  fetch: typeof fetch;
}

export const window: Window = globalThis;
