import type { Context, Notice } from './notice.js';

/** One of the two SDKs. */
export interface Sdk {
  supported: string;
  /** Completes "client must be …". */
  client: string;
  /** The client's private members. */
  fields: { filters: string; url: string; options: string; sendNotice: string };
  create(settings: Settings): unknown;
  /** The context and history that the client would give a notice at this moment. */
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
  /** It resolves with `error` set if the notice was not sent. */
  notify(input: unknown): Promise<Notice & { error?: unknown }>;
  [field: string]: unknown;
}

export type Filter = (notice: Notice) => Notice | null;

/**
 * @airbrake/node 2 and airbrake-js 1.6 start with four filters made for browsers, which no option removes. One drops
 * an error that repeats within a second, a retry too, and holds the process meanwhile. One drops any whose top frame
 * is native.
 */
const BROWSER_FILTERS = 4;

/** The client's filters that apply to our notices. */
export function filtersOf({ fields }: Sdk, client: Client): Filter[] {
  return (client[fields.filters] as Filter[]).slice(BROWSER_FILTERS);
}
