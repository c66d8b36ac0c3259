import { defineConfig } from 'vitest/config';
import { sources } from './scripts/entries.js';

export default defineConfig({
  // Tests import the source by its public names. The child processes that they start run the build.
  resolve: {
    alias: [...sources].map(([name, replacement]) => ({ find: new RegExp(`^${name}$`), replacement })),
  },
  test: { include: ['test/**/*.test.ts'], testTimeout: 30_000, hookTimeout: 60_000, restoreMocks: true },
});
