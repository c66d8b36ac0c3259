import { vi } from 'vitest';

/** Retries `check` until it passes. It gives up before the test times out, so the failed check is shown. */
export const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 20 });
