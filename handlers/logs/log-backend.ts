// What the loggers share: a report as one structured record, or as one for each member.
import type { BackendOptions, Handler, JsonObject, Report, Severity } from 'errhub';
import { checkOwnOptions, reportHandler } from 'errhub/backend';
import { aStackOption, type ShapedNode, type StackOption, shapeStacks } from './stacks.js';

/** Options of `logHandler`, `pinoHandler` and `winstonHandler`. */
export interface LogOptions extends BackendOptions {
  stack?: StackOption | undefined;
  /** Log each member of an aggregate as a record of its own, with the aggregate's message as `parent`. */
  splitAggregates?: boolean | undefined;
}

/** One logger's conventions. */
export interface LogTarget {
  /** Names that the logger gives a meaning of its own, beside `level`, `message` and `time`. */
  reserved: readonly string[];
  /** The fields that hold the error. `name` is its real class. A logger that lacks a level adds `severity`. */
  errorFields(error: ShapedNode, name: string, severity: Severity): Record<string, unknown>;
  enabled(severity: Severity): boolean;
  log(severity: Severity, message: string, fields: Record<string, unknown>): unknown;
  flush?(timeoutMs: number): Promise<boolean>;
}

interface Entry {
  name: string;
  message: string;
  error: ShapedNode;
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
    return target.log(
      severity,
      entry.message || entry.name,
      withContextFields(entry.context, reportFields, reserved),
    );
  }

  function write(report: Report): unknown {
    const rootEntry = {
      name: report.name,
      message: report.message,
      error: shapeStacks(report, stack),
      context: report.context,
    };
    const results = (splitAggregates ? split(rootEntry) : [rootEntry]).map((entry) => log(report, entry));
    return results.some((result) => result instanceof Promise) ? Promise.all(results) : undefined;
  }

  return reportHandler({ ...reportOptions, name, write, enabled: target.enabled, flush: target.flush });
}

/** The first aggregate in the chain is taken apart. A cause that it has counts as one more member. */
function split(entry: Entry): Entry[] {
  let aggregate: ShapedNode | undefined = entry.error;
  while (aggregate && !aggregate.errors?.length) aggregate = aggregate.cause;
  if (!aggregate?.errors) return [entry];
  const members = aggregate.cause ? [...aggregate.errors, aggregate.cause] : aggregate.errors;
  return members.flatMap((error) => {
    const memberContext = error.props?.context;
    const context =
      typeof memberContext === 'object' && !Array.isArray(memberContext)
        ? { ...entry.context, ...memberContext }
        : entry.context;
    return split({ ...headlineOf(error), error, context, parent: entry.message });
  });
}

function headlineOf(node: ShapedNode): { name: string; message: string } {
  if (!node.wrapper || !node.cause) return { name: node.name, message: node.message };
  const { name, message } = headlineOf(node.cause);
  return { name, message: [node.message, message].filter(Boolean).join(': ') };
}

/**
 * The context as top-level fields, where they can be searched, followed by `own`. A context key that
 * is reserved or taken gets a prefix, so it can neither overwrite anything nor be lost.
 */
export function withContextFields<T>(
  context: JsonObject,
  reportFields: Record<string, T | undefined>,
  reserved: readonly string[] = [],
): Record<string, T | JsonObject[string]> {
  const fields = Object.entries(reportFields).filter((entry): entry is [string, T] => entry[1] !== undefined);
  // Loggers look keys up in plain objects, where `constructor` and its like are always found.
  const isTaken = (key: string): boolean =>
    reportFields[key] !== undefined || reserved.includes(key) || key in Object.prototype;
  const renamed = Object.entries(context).map(([key, value]) => {
    let name = key;
    while (isTaken(name) || (name !== key && Object.hasOwn(context, name))) name = `context_${name}`;
    return [name, value] as const;
  });
  return Object.fromEntries<T | JsonObject[string]>([...renamed, ...fields]);
}
