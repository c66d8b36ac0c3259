// The config for versions.test.ts, which runs these suites and test/handlers against other SDK versions.
import { defineConfig } from 'vitest/config';
import base from '../../../vitest.config.js';

export default defineConfig((environment) => {
  const { test, ...rest } = base(environment);
  return { ...rest, test: { ...test, include: ['test/{handlers,integration/sdks}/*.test.ts'], exclude: [] } };
});
