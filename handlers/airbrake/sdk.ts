import type { Context, Notice } from './notice.js';

/** An adapter for one of the two Airbrake SDKs, `@airbrake/node` or `airbrake-js`. */
export interface Sdk {
  supported: string;
  /** Describes a valid `client` option. The text completes the error message "client must be …". */
  client: string;
  /** The names that this SDK uses for the private members of its client. */
  fields: { filters: string; url: string; options: string; sendNotice: string };
  create(settings: Settings): unknown;
  /** Returns the context and the breadcrumbs that the client would add to an event right now. */
  contextOf(client: Client): Context;
}

interface Settings {
  projectId: number;
  projectKey: string;
  environment: string;
  host: string | undefined;
  reporter<T>(notice: T): Promise<T>;
}

export interface Client {
  /** Reports an error. If the event could not be sent, the promise still resolves, with `error` set. */
  notify(input: unknown): Promise<Notice & { error?: unknown }>;
  [field: string]: unknown;
}

export type Filter = (notice: Notice) => Notice | null;

/**
 * The number of built-in browser filters at the start of a client's filter list, in `@airbrake/node` 2 and
 * `airbrake-js` 1.6. No option disables them, so errhub skips them by position.
 *
 * One of these filters drops an error that repeats within a second, including a retry, and keeps the process
 * alive for that time. Another drops every error whose top stack frame is native code.
 */
const BROWSER_FILTERS = 4;

/** Returns the filters that apply to errhub's events: all of them except the built-in browser filters. */
export function filtersOf({ fields }: Sdk, client: Client): Filter[] {
  return (client[fields.filters] as Filter[]).slice(BROWSER_FILTERS);
}
