// Shared code of `logHandler`, `pinoHandler` and `winstonHandler`. It converts a report to one structured log
// record, or optionally to one record for each error inside an AggregateError.
import type { BackendOptions, Handler, JsonObject, Report, Severity } from 'errhub';
import { checkOwnOptions, reportHandler } from 'errhub/backend';
import { applyStackOption, aStackOption, type LoggedError, type StackOption } from './stacks.js';

/** Options for `logHandler`, `pinoHandler` and `winstonHandler`. */
export interface LogOptions extends BackendOptions {
  /**
   * Controls how stack traces are logged. `false` omits them, and a function replaces each stack trace with
   * its return value. Default: stack traces are logged unchanged.
   */
  stack?: StackOption | undefined;
  /**
   * Whether to log each error inside an AggregateError as a separate record. Each record has the message of
   * the AggregateError in its `parent` field. Default: `false`.
   */
  splitAggregates?: boolean | undefined;
}

/** An adapter that tells {@link logBackend} how to write to one logging library, such as pino. */
export interface LogTarget {
  /**
   * Field names that have a special meaning for this logger, so context keys must not use them. Common names
   * such as `level`, `message` and `time` are always reserved.
   */
  reserved: readonly string[];
  /**
   * Returns the fields of the log record that describe the error. `name` is the class name of the underlying
   * error, ignoring wrappers. If the logger does not have a level for every severity, the result should
   * include `severity` too.
   */
  errorFields(error: LoggedError, name: string, severity: Severity): Record<string, unknown>;
  enabled(severity: Severity): boolean;
  log(severity: Severity, message: string, fields: Record<string, unknown>): unknown;
  flush?(timeoutMs: number): Promise<boolean>;
}

interface Entry {
  name: string;
  message: string;
  error: LoggedError;
  context: JsonObject;
  parent?: string;
}

const ALWAYS_RESERVED = ['level', 'message', 'msg', 'time', 'timestamp'];

export function logBackend(name: string, options: LogOptions, target: LogTarget): Handler {
  checkOwnOptions(name, options, {
    stack: aStackOption,
    splitAggregates: { expected: 'true or false', accepts: (value) => typeof value === 'boolean' },
  });
  const { stack, splitAggregates = false, ...reportOptions } = options;
  const reserved = [...ALWAYS_RESERVED, ...target.reserved];

  function log(report: Report, entry: Entry): unknown {
    const { id, time, group, severity, unhandled, user, tags, fingerprint, request, trace, breadcrumbs } =
      report;
    const reportFields = {
      reportId: id,
      reportTime: time,
      group,
      groupVersion: report.groupVersion,
      release: report.release,
      // The line of source code that Node printed with the error. Applications often use `source` as a
      // context key, so this field is named `reportSource` to avoid a clash.
      reportSource: stack === false ? undefined : report.source,
      page: report.page,
      unhandled: unhandled || undefined,
      user,
      tags,
      fingerprint,
      request,
      trace,
      breadcrumbs,
      parent: entry.parent,
      ...target.errorFields(entry.error, entry.name, severity),
    };
    const fields = withContextFields(entry.context, reportFields, reserved);
    return target.log(severity, entry.message || entry.name, fields);
  }

  function write(report: Report): unknown {
    const { name, message, context } = report;
    const rootEntry = { name, message, context, error: applyStackOption(report, stack) };
    const results = (splitAggregates ? split(rootEntry) : [rootEntry]).map((entry) => log(report, entry));
    return results.some((result) => result instanceof Promise) ? Promise.all(results) : undefined;
  }

  return reportHandler({ ...reportOptions, name, write, enabled: target.enabled, flush: target.flush });
}

/**
 * Splits a log entry into one entry for each error inside the first AggregateError of its cause chain. If
 * that AggregateError has a `cause`, the cause gets an entry too. Nested AggregateErrors are also split.
 */
function split(entry: Entry): Entry[] {
  let aggregate: LoggedError | undefined = entry.error;
  while (aggregate && !aggregate.errors?.length) aggregate = aggregate.cause;
  if (!aggregate?.errors) return [entry];
  const members = aggregate.cause ? [...aggregate.errors, aggregate.cause] : aggregate.errors;
  return members.flatMap((error) => {
    const memberContext = error.props?.context;
    const isRecord = typeof memberContext === 'object' && !Array.isArray(memberContext);
    const context = isRecord ? { ...entry.context, ...memberContext } : entry.context;
    return split({ ...headlineOf(error), error, context, parent: entry.message });
  });
}

/**
 * Returns the name and full message of an error. For a wrapper created by `wrap()`, the name comes from the
 * wrapped error and the messages are joined, as in "load order: connection refused".
 */
function headlineOf(node: LoggedError): { name: string; message: string } {
  if (!node.wrapper || !node.cause) return { name: node.name, message: node.message };
  const { name, message } = headlineOf(node.cause);
  return { name, message: [node.message, message].filter(Boolean).join(': ') };
}

/**
 * Merges the context and `reportFields` into one flat object, so that log tools can search the context keys
 * as top-level fields. A context key that is reserved or already used gets the prefix `context_`, so no value
 * is overwritten or lost.
 */
export function withContextFields<T>(
  context: JsonObject,
  reportFields: Record<string, T | undefined>,
  reserved: readonly string[] = [],
): Record<string, T | JsonObject[string]> {
  const fields = Object.entries(reportFields).filter((entry): entry is [string, T] => entry[1] !== undefined);
  // Keys of `Object.prototype`, such as `constructor`, also count as taken. Loggers look up field names in
  // plain objects, where they would find the inherited property by mistake.
  const isTaken = (key: string): boolean =>
    reportFields[key] !== undefined || reserved.includes(key) || key in Object.prototype;
  const renamed = Object.entries(context).map(([key, value]) => {
    let name = key;
    while (isTaken(name) || (name !== key && Object.hasOwn(context, name))) name = `context_${name}`;
    return [name, value] as const;
  });
  return Object.fromEntries<T | JsonObject[string]>([...renamed, ...fields]);
}
