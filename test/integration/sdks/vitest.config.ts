// For versions.test.ts, which runs these suites and those of test/handlers in a project with other SDKs.
import { defineConfig } from 'vitest/config';
import base from '../../../vitest.config.js';

export default defineConfig((environment) => {
  const { test, ...rest } = base(environment);
  return { ...rest, test: { ...test, include: ['test/{handlers,integration/sdks}/*.test.ts'] } };
});
