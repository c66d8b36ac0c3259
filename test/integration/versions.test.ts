// Tests the packed library with each supported version of each SDK. `npm test` covers the newest versions,
// except for the suites in sdks/.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { root, startNode } from '../support/child.js';
import { project, sh, tarball } from './project.js';

/** Sentry 9 behaves like either version 8 or version 10, so it needs only the basic suites. */
const PROJECTS = [
  {
    name: 'sdks-oldest',
    vendors: ['sentry', 'bugsnag', 'rollbar'],
    suites: ['conformance', 'program-client', 'vendor-fields', 'sentry', 'sentry-program'],
  },
  { name: 'sdks-older', vendors: ['sentry', 'bugsnag'], suites: ['conformance', 'program-client'] },
  { name: 'sdks-previous', vendors: ['sentry'], suites: ['conformance', 'sentry-program'] },
  {
    name: 'sdks-newest',
    vendors: ['sentry', 'bugsnag', 'rollbar', 'airbrake'],
    suites: ['program-client', 'sentry-program', 'deployments', 'parity'],
    isNewest: true,
  },
];

/** Title patterns of the tests that cover only errhub's own logic, and so are skipped on older SDKs. */
const SAME_EVERYWHERE = [
  'gets mechanisms',
  'gets an aggregate',
  'one fault is one group',
  'a throttle only counts',
  'a client for another project',
  'the client that is current',
  'with express and dsn',
];

describe.each(PROJECTS)('$name', ({ name, vendors, suites, isNewest }) => {
  let directory;
  let before;
  let after;
  const versions = () => {
    const { packages } = JSON.parse(readFileSync(join(directory, 'node_modules/.package-lock.json'), 'utf8'));
    return Object.fromEntries(Object.entries(packages).map(([path, { version }]) => [path, version]));
  };
  beforeAll(async () => {
    directory = await project(name);
    before = versions();
    await sh(directory, 'npm', 'install', '--prefer-offline', tarball);
    after = versions();
  });

  test('a plain `npm install` adds the library, and leaves each SDK at its version', () => {
    expect(Object.keys(before)).toContain('node_modules/@sentry/node');
    expect(after).toEqual({ ...before, 'node_modules/errhub': expect.stringMatching(/^\d/) });
  });

  test(`the suites pass for ${vendors.join(', ')}`, { timeout: 900_000 }, async () => {
    const files = suites.map((suite) => `/${suite}.test.ts`);
    // Each test's full name starts with its vendor, in lower case or capitalised.
    const spellings = vendors.flatMap((vendor) => [vendor, vendor[0].toUpperCase() + vendor.slice(1)]);
    const unless = isNewest ? '' : `(?!.*(${SAME_EVERYWHERE.join('|')}))`;
    const names = `^${unless}\\W?(${spellings.join('|')})`;
    const options = ['--config', 'test/integration/sdks/vitest.config.ts', '--reporter=dot', '-t', names];
    const { code, stdout, stderr } = await startNode(
      ['node_modules/vitest/vitest.mjs', 'run', ...options, ...files],
      { cwd: root, env: { ERRHUB_TEST_PROJECT: directory, NO_COLOR: '1' } },
    ).ended;
    expect(code, stdout + stderr).toBe(0);
    expect(stdout).toMatch(/Tests .*[1-9]\d* passed/);
  });
});
