/**
 * The browser globals that errhub uses. Most are optional, because browser code can also run in a web worker
 * or on a server (server-side rendering).
 */
export interface Window extends Partial<EventTarget> {
  location?: { href: string; origin: string };
  navigator?: { userAgent?: string; onLine?: boolean };
  document?: { referrer: string; visibilityState: string };
  history?: Record<'pushState' | 'replaceState', (...args: unknown[]) => unknown>;
  XMLHttpRequest?: { prototype: Record<'open' | 'send', (...args: unknown[]) => unknown> };
  fetch: typeof fetch;
}

export const window: Window = globalThis;
