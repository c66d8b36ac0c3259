// Converts a report back into Error objects. The report may come from an untrusted source, so it is
// validated.
import { annotate } from '../errors/annotate.js';
import { causeOf, membersOf } from '../errors/chain.js';
import { type Context, withoutReservedKeys } from '../errors/context.js';
import { joinMessages } from '../errors/describe.js';
import {
  createWrapperError,
  ORIGIN,
  type Origin,
  originOf,
  type SourceLines,
  setNonEnumerable,
} from '../errors/metadata.js';
import { isObject, isPlainObject, safeSet } from '../internal/safe-access.js';
import { asFailingLine, type ErrorNode, GROUP_VERSION, isGroup, isTime, type Report } from './report.js';

/** The maximum nesting depth of errors that `fromReport` accepts. errhub never creates a deeper report. */
const MAX_NESTING = 1300;

/**
 * Converts a report back into an `Error`, with its name, stack trace, causes and context. Use it to report an
 * error that came from another process or thread. Error classes are not restored, so check `error.name`
 * instead of using `instanceof`.
 *
 * If you pass the result to `handle`, the new report keeps the original ID, time, group and request. errhub
 * does not read local source files for its stack frames.
 *
 * @param report - A report, as created by `toReport`. It may have been serialized as JSON and parsed again.
 * @returns The rebuilt error.
 * @throws `TypeError` if `report` is not a valid report.
 *
 * @example
 * worker.on('message', (report) => handle(handler, fromReport(report)));
 */
export function fromReport(report: Report): Error {
  if (!isObject(report)) throw new TypeError('fromReport: report must be an object, as toReport returns it');
  const { id, time, group, page, message, severity } = report;
  const error = rebuild(report.error, 0);
  if (typeof message === 'string') error.message = message;
  Object.assign(originOf(error) as Origin, {
    time: isTime(time) ? time : undefined,
    group: isGroup(group) ? group : undefined,
    groupVersion: report.groupVersion === GROUP_VERSION ? GROUP_VERSION : undefined,
    source: asFailingLine(report.source),
    page: isObject(page)
      ? { release: typeof page.release === 'string' ? page.release : undefined }
      : undefined,
  });
  const reserved: Context = {
    $id: id,
    $release: report.release,
    $severity: severity === 'error' ? undefined : severity,
    $unhandled: report.unhandled || undefined,
    $user: report.user,
    $tags: report.tags,
    $fingerprint: report.fingerprint,
    $request: report.request,
    $route: report.request?.route,
    $trace: report.trace,
    $breadcrumbs: report.breadcrumbs,
  };
  return annotate(error, { ...withoutReservedKeys(report.context), ...reserved });
}

function rebuild(node: ErrorNode, nesting: number): Error {
  checkNode(node, nesting);
  const cause = node.cause && rebuild(node.cause, nesting + 1);
  const members = node.errors?.map((member) => rebuild(member, nesting + 1));
  const error = create(node, cause, members);
  setNonEnumerable(error, 'name', node.name);
  setNonEnumerable(error, 'stack', node.stack ?? joinMessages(node.name, error.message));
  const sources = Object.fromEntries(
    Object.entries(node.sources ?? {}).filter(([, lines]) => areLines(lines)),
  );
  Object.defineProperty(error, ORIGIN, { value: { sources } });

  const props = node.code === undefined ? node.props : { code: node.code, ...node.props };
  const fields = error as unknown as Record<string, unknown>;
  for (const [key, value] of Object.entries(props ?? {})) {
    if (Object.hasOwn(error, key)) continue;
    safeSet(fields, key, key === 'context' && isPlainObject(value) ? withoutReservedKeys(value) : value);
    // errhub treats properties such as `original` and `errors` as a cause or as aggregated errors, and reads
    // context from them. An untrusted report could use that to set reserved keys such as `$redact`, so such a
    // property is removed again.
    const addsRelatedError =
      (!cause && isObject(causeOf(error))) || (!members && membersOf(error)?.some(isObject));
    if (addsRelatedError) delete fields[key];
  }
  return error;
}

function checkNode(node: ErrorNode, nesting: number): void {
  const { name, message, stack = '', cause = {}, errors = [], props = {} } = node ?? {};
  const hasTexts = [name, message, stack].every((text) => typeof text === 'string');
  const hasParts = isObject(cause) && Array.isArray(errors) && isObject(props);
  if (isObject(node) && hasTexts && hasParts && nesting <= MAX_NESTING) return;
  const which = nesting === 0 ? 'report.error' : 'each cause and member of report.error';
  throw new TypeError(
    `fromReport: ${which} must be an error as toReport returns it, with a name and a message`,
  );
}

function create(
  { wrapper, message }: ErrorNode,
  cause: Error | undefined,
  members: Error[] | undefined,
): Error {
  if (wrapper && cause && !members) {
    return createWrapperError({ kind: 'wrapper', message }, joinMessages(message, cause.message), cause);
  }
  const options = cause && { cause };
  return members ? new AggregateError(members, message, options) : new Error(message, options);
}

function areLines(lines: SourceLines): boolean {
  const lists = [lines?.before, [lines?.line], lines?.after];
  return lists.every((list) => Array.isArray(list) && list.every((line) => typeof line === 'string'));
}
