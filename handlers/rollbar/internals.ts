// The insides of a Rollbar instance that are used. They are the same in 2.26 and 3.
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
  /** `rateLimitExpires` is in seconds since 1970. Until then, the SDK refuses each item without a request. */
  api: { transport: { rateLimitExpires: number } };
  addItem(payload: object, callback: () => void, error: unknown, item: PipelineItem): void;
  addPendingItem(item: PipelineItem): void;
  removePendingItem(item: PipelineItem): void;
}

/** What goes from one transform to the next. */
export interface PipelineItem {
  err?: Error | undefined;
  stackInfo?: object[];
  telemetryEvents?: Telemetry[];
  _originalArgs: ArrayLike<unknown>;
  /** Only on our items. */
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
