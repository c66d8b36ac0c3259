import { annotate } from '../errors/annotate.js';
import type { Context } from '../errors/context.js';
import { joinMessages } from '../errors/describe.js';
import { createLink, setHidden } from '../errors/link.js';
import { put } from '../errors/probe.js';
import type { ErrorNode, Report } from './report.js';

/**
 * Rebuilds a report's errors, with their names, stacks and context. The classes themselves are not restored.
 *
 * @example
 * worker.on('message', (report) => handle(handler, fromReport(report)));
 */
export function fromReport(report: Report): Error {
  const steering: Context = {
    $severity: report.severity === 'error' ? undefined : report.severity,
    $unhandled: report.unhandled || undefined,
    $user: report.user,
    $tags: report.tags,
    $fingerprint: report.fingerprint,
    $request: report.request,
    $route: report.request?.route,
    $trace: report.trace,
    $breadcrumbs: report.breadcrumbs,
  };
  const error = rebuild(report.error);
  error.message = report.message;
  return annotate(error, { ...report.context, ...steering });
}

function rebuild(node: ErrorNode): Error {
  const error = create(node, node.cause && rebuild(node.cause));
  setHidden(error, 'name', node.name);
  setHidden(error, 'stack', node.stack ?? joinMessages(node.name, error.message));
  const props = node.code === undefined ? node.props : { code: node.code, ...node.props };
  for (const [key, value] of Object.entries(props ?? {})) {
    if (!Object.hasOwn(error, key)) put(error as unknown as Record<string, unknown>, key, value);
  }
  return error;
}

function create({ wrapper, message, errors }: ErrorNode, cause: Error | undefined): Error {
  if (wrapper && cause) {
    return createLink({ kind: 'wrapper', message }, joinMessages(message, cause.message), cause);
  }
  const options = cause && { cause };
  return errors ? new AggregateError(errors.map(rebuild), message, options) : new Error(message, options);
}
