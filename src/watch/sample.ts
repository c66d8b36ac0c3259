// What the main thread is doing, as seen from an inspector interrupt in the middle of it.
//
// Nothing here may run a regular expression, nor code of the program's, which might: if the interrupted
// code is itself a regular expression, Node 20 and 22 die of a segmentation fault. That rules out
// redaction, source maps, `error.stack`, and a request's trace.
import { breadcrumbsOf } from '../context/breadcrumbs.js';
import { currentScope, type Scope } from '../context/scope.js';
import { type Context, merge } from '../errors/context.js';
import { routeOf } from '../integrations/request-scope.js';
import { isObject, isPlainObject, safeCall, safeGet } from '../internal/safe-access.js';
import { globalRedactConfig } from '../redact/config.js';
import { ownValue, plainCopy } from './plain-copy.js';

/** The global by which the watching thread asks for a sample, and the name of the script that calls it. */
export const SAMPLER = 'errhub.sample';

/** For the report that the main thread makes once it runs again. */
export interface Sample {
  /** V8 formats its stack when that is first read, and then with the program's source maps. */
  trace: Error;
  scope: Scope | undefined;
  /** What the scope held at that moment. */
  context: Context;
}

/** For the watching thread, which redacts it. */
export interface SampleCopy {
  beatAt: number;
  frames: string[];
  context: Context;
  /** The data of the objects that `context` only names. It is not stored, but its secrets may have copies there. */
  unshown: unknown[];
  /** All that the program has called secret, as values of `$redact`. */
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
    unshown,
    frames: belowSampler(callSites()),
    context: plainCopy({ ...known, ...rest }, CONTEXT_BOUNDS, unshown) as Context,
    secrets: plainCopy([$redact, globalRedactConfig()], UNBOUNDED) as unknown[],
    environment: { ...process.env },
  };
}

/** The lines of a stack that belong to the interrupted code. */
export function belowSampler(lines: string[]): string[] {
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

/** `Error` may be frozen, and then the setting stays as it is. */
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

/** Node's raw list comes first: a wrapper of its request, such as Hono's, would build and check a `Headers` on first use. */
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
    headers.set(
      name,
      [headers.get(name), raw[index + 1]].filter(Boolean).join(name === 'cookie' ? '; ' : ', '),
    );
  }
  return Object.fromEntries(headers);
}

function userOf(user: unknown): unknown {
  if (!isObject(user)) return user;
  return Object.fromEntries(['id', 'email', 'name'].map((key) => [key, ownValue(user, key)]));
}

/** `undefined` where Node was built without it, or where the permission model withholds it. */
export const inspector: typeof import('node:inspector') | undefined = safeCall(() =>
  process.features.inspector && process.permission?.has('inspector') !== false
    ? process.getBuiltinModule('node:inspector')
    : undefined,
);
