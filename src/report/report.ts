import type { JsonObject } from '../data/snapshot.js';
import { type Breadcrumb, SEVERITIES, type Severity } from '../errors/context.js';
import type { SourceLines } from '../errors/metadata.js';
import { randomDigits } from '../internal/random.js';
import { isObject } from '../internal/safe-access.js';

/** An error and its context as bounded, redacted, plain data. It is all that a backend works from. */
export interface Report {
  /** 32 hex digits, the same in the log and at every vendor. */
  id: string;
  /** ISO 8601, in UTC. */
  time: string;
  severity: Severity;
  unhandled: boolean;
  /** 16 hex digits, the same for all reports of one fault. A report that was stored before 0.3.0 has none. */
  group?: string;
  /** The class of the outermost error that is not one of errhub's wrappers. */
  name: string;
  /** The whole message: "charge card: connect ECONNREFUSED". */
  message: string;
  /** The context, without the keys that steer the report. */
  context: JsonObject;
  error: ErrorNode;
  user?: { id?: string | number; email?: string; name?: string };
  tags?: Record<string, string>;
  fingerprint?: string[];
  /** `route` is the pattern that the request matched, such as `/orders/:id`. */
  request?: { method?: string; url?: string; route?: string; headers?: Record<string, string> };
  /** The distributed trace that the error belongs to. */
  trace?: { traceId: string; spanId?: string };
  /** What led to the error, oldest first. */
  breadcrumbs?: Breadcrumb<JsonObject>[];
  /** Marks it as a browser's. The page's URL and user agent are then the `request`. */
  page?: { release?: string };
}

/** One error in a report's tree. */
export interface ErrorNode {
  name: string;
  /** This link's own part of the message. */
  message: string;
  /** Made by `wrap` or `withStack`: a step on the error's way, not a fault of its own. */
  wrapper?: true;
  code?: string | number;
  stack?: string;
  /** Set if the error happened elsewhere: the code that came with it, by `file:line`. No file is read for its frames. */
  sources?: Record<string, SourceLines>;
  /** The error's other properties. A member of an aggregate has its own context here, as `context`. */
  props?: JsonObject;
  cause?: ErrorNode;
  /** The members of an aggregate. */
  errors?: ErrorNode[];
}

/** Whether a value from outside has all that a backend relies on. */
export function isReport(value: unknown): value is Report {
  if (!isObject(value)) return false;
  const { id, time, severity, name, message, context, error } = value as Report;
  const hasTexts = [id, time, name, message].every((field) => typeof field === 'string');
  return hasTexts && SEVERITIES.includes(severity) && isObject(context) && isObject(error);
}

/** Whether a value is a time as a report has it. */
export function isTime(value: unknown): value is string {
  return (
    typeof value === 'string' &&
    /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/.test(value) &&
    Date.parse(value) >= 0
  );
}

/** Whether a value is an id as a report has it. */
export function isId(value: unknown): value is string {
  return typeof value === 'string' && /^[\da-f]{32}$/.test(value);
}

/** Whether a value is a group as a report has it. */
export function isGroup(value: unknown): value is string {
  return typeof value === 'string' && /^[\da-f]{16}$/.test(value);
}

const ID_LENGTH = 32;
const HEX_ID_OR_UUID = /^[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}$/i;

/** Random hex digits, fetched for many ids at once. */
let digits = '';

/** A report's id: `given` if it is 32 hex digits or a UUID, and otherwise a new one. */
export function reportId(requested?: unknown): string {
  if (typeof requested === 'string' && HEX_ID_OR_UUID.test(requested))
    return requested.toLowerCase().replaceAll('-', '');
  digits ||= randomDigits(ID_LENGTH * 128);
  const id = digits.slice(0, ID_LENGTH);
  digits = digits.slice(ID_LENGTH);
  return id;
}
