import type { ErrorNode, Frame, Report } from 'errhub';
import { framesOf, type OptionRule } from 'errhub/backend';

/**
 * Controls how stack traces are logged. `false` omits them.
 *
 * A function is called for each error in the report, and its return value replaces that error's stack trace.
 * For example, it can return the frames with your own field names, or `undefined` to omit the stack trace.
 */
export type StackOption = false | ((frames: Frame[], report: Report) => unknown);

/** An {@link ErrorNode} after the `stack` option was applied, so its `stack` can be any value. */
export interface LoggedError extends Omit<ErrorNode, 'stack' | 'cause' | 'errors'> {
  stack?: unknown;
  cause?: LoggedError;
  errors?: LoggedError[];
}

export const aStackOption: OptionRule = {
  expected: 'false or a function',
  accepts: (value) => value === false || typeof value === 'function',
};

/** Returns the report's error, with the `stack` option applied to it and to every error nested in it. */
export function applyStackOption(report: Report, option: StackOption | undefined): LoggedError {
  if (option === undefined) return report.error;

  function stackOf(node: ErrorNode): unknown {
    if (!option) return undefined;
    try {
      const frames = framesOf(node).map(({ inApp: _, ...frame }) => frame);
      return option(frames, report);
    } catch {
      // If the application's `stack` function throws, keep the original stack trace and still log the report.
      return node.stack;
    }
  }
  function shape(node: ErrorNode): LoggedError {
    const { stack: _, cause, errors, ...rest } = node;
    const stack = stackOf(node);
    return {
      ...rest,
      ...(stack !== undefined && { stack }),
      ...(errors && { errors: errors.map(shape) }),
      ...(cause && { cause: shape(cause) }),
    };
  }
  return shape(report.error);
}

/**
 * Joins the stack traces of an error, its causes and the errors inside any AggregateError into one string.
 * This is for log fields that accept only a string.
 */
export function stackWithCauses(node: LoggedError): string {
  const stack = typeof node.stack === 'string' ? node.stack : `${node.name}: ${node.message}`;
  const members = (node.errors ?? []).map(
    (member, index) => `\n  Member ${index + 1}: ${stackWithCauses(member).replaceAll('\n', '\n  ')}`,
  );
  return stack + members.join('') + (node.cause ? `\nCaused by: ${stackWithCauses(node.cause)}` : '');
}
