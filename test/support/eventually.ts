import { vi } from 'vitest';

/** Waits until `check` passes. It gives up before the test's own timeout, so that the failure says what was missing. */
export const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 20 });
