import { defineConfig } from 'vitest/config';
import { sources } from './scripts/entries.js';

export default defineConfig(({ mode }) => ({
  // Tests import the source by its public names. The child processes that they start run the build.
  resolve: {
    alias: [...sources].map(([name, replacement]) => ({ find: new RegExp(`^${name}$`), replacement })),
  },
  test: {
    include:
      mode === 'package' ? ['test/package/*.test.ts'] : ['{test,examples}/**/*.test.ts', '!test/package'],
    testTimeout: 30_000,
    restoreMocks: true,
    // Much of the time goes on waiting for child processes' timers.
    maxWorkers: 3,
  },
}));
