// The packed library beside each supported version of each SDK. `npm test` covers the newest in all but their plugins.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { root, startNode } from '../support/child.js';
import { project, sh, tarball } from './project.js';

const SUITES = ['conformance', 'program-client', 'vendor-fields', 'deployments', 'sentry', 'sentry-program'];

const PROJECTS = [
  { name: 'sdks-oldest', vendors: ['sentry', 'bugsnag', 'rollbar'], suites: SUITES },
  { name: 'sdks-older', vendors: ['sentry', 'bugsnag'], suites: SUITES },
  { name: 'sdks-previous', vendors: ['sentry'], suites: SUITES },
  { name: 'sdks-newest', vendors: ['bugsnag'], suites: ['program-client', 'parity'] },
];

describe.each(PROJECTS)('$name', ({ name, vendors, suites }) => {
  let directory;
  let tree;
  beforeAll(async () => {
    directory = await project(name);
    await sh(directory, 'npm', 'install', '--prefer-offline', tarball);
    tree = JSON.parse(await sh(directory, 'npm', 'ls', '--json')).dependencies;
  });

  test('a plain `npm install` adds the library, and leaves each SDK at its version', async () => {
    const lock = await import(join(import.meta.dirname, 'fixtures', name, 'package-lock.json'));
    const { errhub, ...others } = tree;
    expect(errhub.version).toMatch(/^\d/);
    expect(Object.keys(others).sort()).toEqual(Object.keys(lock.packages[''].dependencies).sort());
    for (const [sdk, { version }] of Object.entries(others)) {
      expect(version).toBe(lock.packages[`node_modules/${sdk}`].version);
    }
  });

  test(`the suites pass for ${vendors.join(', ')}`, { timeout: 900_000 }, async () => {
    const files = suites.map((suite) => `test/handlers/${suite}.test.ts`);
    // A test's name starts with its vendor, in one spelling or another.
    const names = `^\\W?(${vendors.flatMap((vendor) => [vendor, vendor[0].toUpperCase() + vendor.slice(1)]).join('|')})`;
    const withoutLongest = `(?!.*a burst of 10,000)${names}`;
    const { code, stdout, stderr } = await startNode(
      ['node_modules/vitest/vitest.mjs', 'run', '--reporter=dot', ...files, '-t', withoutLongest],
      { cwd: root, env: { ERRHUB_TEST_PROJECT: directory, NO_COLOR: '1' } },
    ).ended;
    expect(code, stdout + stderr).toBe(0);
    expect(stdout).toMatch(/Tests .*[1-9]\d* passed/);
  });
});
