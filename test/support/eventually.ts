import { vi } from 'vitest';

/** Waits until `check` passes. Only a test that fails ever waits long, so a busy machine may take its time. */
export const eventually = (check) => vi.waitFor(check, { timeout: 28_000, interval: 10 });
