import { defaultExclude, defineConfig, type ViteUserConfig } from 'vitest/config';
import { sources } from './scripts/entries.js';

const SUITES: Record<string, ViteUserConfig['test']> = {
  test: {
    include: ['{test,examples}/**/*.test.ts'],
    exclude: [...defaultExclude, 'test/package', 'test/integration'],
  },
  package: { include: ['test/package/*.test.ts'] },
  integration: {
    include: ['test/integration/*.test.ts'],
    globalSetup: 'test/integration/pack.ts',
    testTimeout: 300_000,
    // Installs and builds happen in hooks.
    hookTimeout: 900_000,
  },
};

/** Switches off telemetry, update checks and credential look-ups in the tools that tests start. */
const OFFLINE = {
  AWS_EC2_METADATA_DISABLED: 'true',
  CHECKPOINT_DISABLE: '1',
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
  METADATA_SERVER_DETECTION: 'none',
  NEXT_TELEMETRY_DISABLED: '1',
  SCARF_ANALYTICS: 'false',
  WRANGLER_SEND_METRICS: 'false',
  no_proxy: '*',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_update_notifier: 'false',
};

export default defineConfig(({ mode }) => ({
  // Tests import the source by its public names. The child processes that they start run the build.
  resolve: {
    alias: [...sources].map(([name, replacement]) => ({ find: new RegExp(`^${name}$`), replacement })),
  },
  test: {
    env: OFFLINE,
    // Only a test that fails ever waits this long, so a busy machine may take its time.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    restoreMocks: true,
    // Child processes run the build, so code that only they reach is not counted.
    coverage: { include: ['src/**/*.ts', 'handlers/**/*.ts'], reporter: ['text-summary', 'html'] },
    // Much of the time goes on waiting for child processes' timers.
    maxWorkers: 3,
    ...SUITES[mode],
  },
}));
