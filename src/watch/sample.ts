// Takes a sample of the main thread: the stack and context of the code that is running. A monitoring worker
// thread triggers this through the inspector, which interrupts that code at an arbitrary point.
//
// Code in this file must not run regular expressions, or application code that might run one. If the
// interrupted code is itself a regular expression, Node 20 and 22 crash with a segmentation fault. So this
// file cannot redact, apply source maps, format `error.stack` in the normal way, or parse trace headers.
import { breadcrumbsOf } from '../context/breadcrumbs.js';
import { currentScope, type Scope } from '../context/scope.js';
import { type Context, merge, USER_FIELDS } from '../errors/context.js';
import { routeOf } from '../integrations/request-scope.js';
import { isObject, isPlainObject, safeCall, safeGet } from '../internal/safe-access.js';
import { globalRedactConfig } from '../redact/config.js';
import { ownValue, plainCopy } from './plain-copy.js';

/**
 * The `Symbol.for` key of the global function that errhub's monitoring worker thread calls to sample the main
 * thread's stack. It is also the name of the calling script, which makes the call easy to find in a stack
 * trace.
 */
export const SAMPLER = 'errhub.sample';

/**
 * The stack and context of the code that blocked the event loop. The main thread keeps them, and reports them
 * when the event loop runs again.
 */
export interface Sample {
  /**
   * An error that holds the sampled stack. V8 formats `stack` only when it is first read, which happens after
   * the interrupted code has finished, so the application's source maps can be applied safely.
   */
  trace: Error;
  scope: Scope | undefined;
  /** The context and breadcrumbs at the moment when the stack was sampled. */
  context: Context;
}

/**
 * A plain-data copy of the main thread's stack and context. It is sent to a worker thread, which redacts it.
 */
export interface SampleCopy {
  beatAt: number;
  frames: string[];
  context: Context;
  /**
   * The data of the class instances that `context` shows only as a label, such as `[User]`. This data is
   * never stored. It is searched for secrets, so that the same values can be redacted in `context`.
   */
  omittedData: unknown[];
  /** The application's redaction options, both from the error context (`$redact`) and from all handlers. */
  secrets: unknown[];
  environment: NodeJS.ProcessEnv;
}

const MAX_FRAMES = 50;
const CONTEXT_BOUNDS = { characters: 200_000, items: 100 };
const UNBOUNDED = { characters: Infinity, items: Infinity };

export function takeSample(): Sample {
  const scope = currentScope();
  return {
    trace: withSetting('stackTraceLimit', MAX_FRAMES, () => new Error()),
    scope,
    context: merge({ $breadcrumbs: breadcrumbsOf(scope) }, ...contextsOf(scope)),
  };
}

export function copySample({ context }: Sample, beatAt: number): SampleCopy {
  const { $request, $user, $redact, ...rest } = context;
  const known = { $request: isObject($request) ? requestOf($request) : undefined, $user: userOf($user) };
  const unshown: unknown[] = [];
  return {
    beatAt,
    omittedData: unshown,
    frames: stripSamplerFrames(callSites()),
    context: plainCopy({ ...known, ...rest }, CONTEXT_BOUNDS, unshown) as Context,
    secrets: plainCopy([$redact, globalRedactConfig()], UNBOUNDED) as unknown[],
    environment: { ...process.env },
  };
}

/** Removes errhub's sampling frames from the top of a stack, and returns the interrupted code's frames. */
export function stripSamplerFrames(lines: string[]): string[] {
  return lines.slice(lines.findIndex((line) => line.includes(SAMPLER)) + 1 || lines.length);
}

function contextsOf(scope: Scope | undefined): Context[] {
  return scope ? [...contextsOf(scope.parent), { $route: routeOf(scope) }, scope.context] : [];
}

function callSites(): string[] {
  const format = (_: Error, sites: object[]): string[] => sites.map((site) => `    at ${site}`);
  const lines = withSetting('stackTraceLimit', MAX_FRAMES, () =>
    withSetting('prepareStackTrace', format, () => Error.prepareStackTrace === format && new Error().stack),
  );
  return Array.isArray(lines) ? lines : [];
}

/**
 * Runs `run` with a temporary value for a static property of `Error`. If `Error` is frozen, `Reflect.set`
 * fails without throwing, and `run` uses the existing value.
 */
function withSetting<T>(name: 'stackTraceLimit' | 'prepareStackTrace', value: unknown, run: () => T): T {
  const before = Error[name];
  Reflect.set(Error, name, value);
  try {
    return run();
  } finally {
    Reflect.set(Error, name, before);
  }
}

function requestOf(request: object): object {
  const url = safeGet(request, 'originalUrl') ?? safeGet(request, 'url');
  return { method: safeGet(request, 'method'), url, headers: safeCall(() => headersOf(request)) };
}

/**
 * Returns the request's headers as a plain object, preferably from Node's `rawHeaders` array. Wrappers such
 * as Hono's build and validate a `Headers` object when `headers` is first read, which may run a regular
 * expression. That can crash Node here, because the inspector has interrupted other code to call this
 * function.
 */
function headersOf(request: object): object | undefined {
  const inner = Reflect.ownKeys(request).map((key) =>
    typeof key === 'symbol' || key === 'raw' ? ownValue(request, key) : undefined,
  );
  const raw = [request, ...inner].map((holder) => safeGet(holder, 'rawHeaders')).find(Array.isArray);
  if (!raw) {
    const headers = safeGet(request, 'headers');
    if (isPlainObject(headers)) return headers;
    return safeGet(headers, Symbol.toStringTag) === 'Headers'
      ? Object.fromEntries(headers as Headers)
      : undefined;
  }
  const headers = new Map<string, string>();
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index].toLowerCase();
    const separator = name === 'cookie' ? '; ' : ', ';
    headers.set(name, [headers.get(name), raw[index + 1]].filter(Boolean).join(separator));
  }
  return Object.fromEntries(headers);
}

function userOf(user: unknown): unknown {
  if (!isObject(user)) return user;
  return Object.fromEntries(USER_FIELDS.map((key) => [key, ownValue(user, key)]));
}

/**
 * The `node:inspector` module, or `undefined` if Node was built without it or the permission model denies
 * access to it.
 */
export const inspector: typeof import('node:inspector') | undefined = safeCall(() =>
  process.features.inspector && process.permission?.has('inspector') !== false
    ? process.getBuiltinModule('node:inspector')
    : undefined,
);
