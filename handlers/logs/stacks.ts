import type { ErrorNode, Frame, Report } from 'errhub';
import { framesOf, type OptionRule } from 'errhub/backend';

/**
 * `false` leaves stacks out. A function is called for each error in the report, and what it returns
 * takes the place of that error's stack: frames under your own field names, or `undefined` for none.
 */
export type StackOption = false | ((frames: Frame[], report: Report) => unknown);

/** An {@link ErrorNode} whose stack is whatever the `stack` option made of it. */
export interface ShapedNode extends Omit<ErrorNode, 'stack' | 'cause' | 'errors'> {
  stack?: unknown;
  cause?: ShapedNode;
  errors?: ShapedNode[];
}

export const aStackOption: OptionRule = {
  expected: 'false or a function',
  accepts: (value) => value === false || typeof value === 'function',
};

export function shapeStacks(report: Report, option: StackOption | undefined): ShapedNode {
  if (option === undefined) return report.error;

  function stackOf(node: ErrorNode): unknown {
    try {
      return option
        ? option(
            framesOf(node).map(({ inApp: _, ...frame }) => frame),
            report,
          )
        : undefined;
    } catch {
      // A faulty function must not cost the report, nor its stack.
      return node.stack;
    }
  }
  function shape(node: ErrorNode): ShapedNode {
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

/** The stacks of a whole tree as one text, for a field that can hold only that. */
export function stackWithCauses(node: ShapedNode): string {
  const stack = typeof node.stack === 'string' ? node.stack : `${node.name}: ${node.message}`;
  const members = (node.errors ?? []).map(
    (member, index) => `\n  Member ${index + 1}: ${stackWithCauses(member).replaceAll('\n', '\n  ')}`,
  );
  return stack + members.join('') + (node.cause ? `\nCaused by: ${stackWithCauses(node.cause)}` : '');
}
