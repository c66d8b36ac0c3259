import { attempt } from '../errors/probe.js';

/** `undefined` where Node was built without it, or where the permission model withholds it. */
export const inspector: typeof import('node:inspector') | undefined = attempt(
  () =>
    process.features.inspector && process.permission?.has('inspector') !== false
      ? process.getBuiltinModule('node:inspector')
      : undefined,
  undefined,
);
