import { close } from 'errhub';
import { expect } from 'vitest';
import { jsonLines, run } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { backendSource, summarySource, vendorNamed } from './vendors.js';

/**
 * Runs `code` in a child process that has `backend` in scope. Returns the backend's stats and the payloads
 * that the mock server accepted.
 */
export async function send(
  subpath,
  form,
  code,
  { faults = [], timeoutMs, options, protocol, ...child } = {},
) {
  const vendor = vendorNamed(subpath);
  const server = await mockServer(protocol ?? vendor.protocol, ...faults);
  const { stdout, stderr } = await run(
    backendSource(vendor, form, server.url, options) + code + summarySource(timeoutMs),
    child,
  );
  return { ...jsonLines(stdout).at(-1), stderr, payloads: server.accepted.map(({ payload }) => payload) };
}

/** Creates a backend from credentials in the test's own process. */
export async function backendFor(vendor, url, options = {}) {
  const create = (await import(/* @vite-ignore */ `errhub/${vendor.subpath}`))[vendor.factory];
  return create({ ...vendor.credentials(url), concurrency: 1, ...options });
}

/** Calls `report` with a backend in this process, and returns the payloads that the mock server accepted. */
export async function sendHere(subpath, report, { protocol, options } = {}) {
  const vendor = vendorNamed(subpath);
  const server = await mockServer(protocol ?? vendor.protocol);
  const backend = await backendFor(vendor, server.url, options);
  await report(backend);
  expect(await close(backend, 20_000)).toBe(true);
  return server.accepted.map(({ payload }) => payload);
}

export const MISSING_FILE = `
  try { (await import('node:fs')).readFileSync('/no/such'); } catch (error) {
    handle(backend, wrap(error, 'load'), { $severity: 'warning', $fingerprint: ['a', 'b'], $tags: { note: 'x\\n'.repeat(200) } });
  }`;
export const FAILING_LINE = expect.stringContaining("readFileSync('/no/such')");
