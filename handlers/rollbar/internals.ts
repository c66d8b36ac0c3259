// Types for the private members of a Rollbar client that errhub uses. These members are the same in rollbar
// 2.26 and 3.
import type { Telemetry } from './item.js';

export interface FullRollbar {
  options: Options;
  buildJsonPayload(data: object): string;
  client: {
    log(item: object): void;
    telemeter?: { copyEvents(): Telemetry[] } | undefined;
    notifier: { transforms: Transform[]; queue: Queue; options: Options };
  };
}

export interface Options {
  accessToken?: string;
  endpoint?: string;
  environment?: string;
  codeVersion?: string;
  code_version?: string;
  host?: string;
  framework?: string;
  notifier?: object;
  payload?: { environment?: string; code_version?: string; [field: string]: unknown };
}

export interface Queue {
  options: object;
  rateLimiter: { shouldSend(data: object): { shouldSend: boolean } };
  /**
   * `rateLimitExpires` is the Unix time, in seconds, at which the current rate limit ends. Until then, the
   * SDK rejects every event without making a request.
   */
  api: { transport: { rateLimitExpires: number } };
  addItem(payload: object, callback: () => void, error: unknown, item: PipelineItem): void;
  addPendingItem(item: PipelineItem): void;
  removePendingItem(item: PipelineItem): void;
}

/**
 * An event while the Rollbar SDK builds it. The SDK passes this object through a list of transform functions.
 */
export interface PipelineItem {
  err?: Error | undefined;
  stackInfo?: object[];
  telemetryEvents?: Telemetry[];
  _originalArgs: ArrayLike<unknown>;
  /** Set only on the events that errhub submits, to distinguish them from the application's own events. */
  isFromErrhub?: true;
  data: {
    attributes?: object[];
    environment?: string;
    code_version?: string;
    server: { argv?: unknown; root?: string | undefined };
    notifier: { diagnostic?: { raw_error?: unknown } };
  };
}

export type Transform = (
  item: PipelineItem,
  options: object,
  next: (error: Error | null, item: PipelineItem) => void,
) => void;
