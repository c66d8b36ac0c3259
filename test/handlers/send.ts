import { expect } from 'vitest';
import { jsonLines, run } from '../support/child.js';
import { standIn } from '../support/stand-in.js';
import { backendSource, summarySource, vendorNamed } from './vendors.js';

/** Runs `code` in a child that has `backend`, and gives its ledger and what the service kept. */
export async function send(
  subpath,
  form,
  code,
  { faults = [], timeoutMs, options, protocol, ...child } = {},
) {
  const vendor = vendorNamed(subpath);
  const server = await standIn(protocol ?? vendor.protocol, ...faults);
  const { stdout, stderr } = await run(
    backendSource(vendor, form, server.url, options) + code + summarySource(timeoutMs),
    child,
  );
  return { ...jsonLines(stdout).at(-1), stderr, payloads: server.accepted.map(({ payload }) => payload) };
}

export const MISSING_FILE = `
  try { (await import('node:fs')).readFileSync('/no/such'); } catch (error) {
    handle(backend, wrap(error, 'load'), { $severity: 'warning', $fingerprint: ['a', 'b'], $tags: { note: 'x\\n'.repeat(200) } });
  }`;
export const FAILING_LINE = expect.stringContaining("readFileSync('/no/such')");
