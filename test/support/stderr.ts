import { vi } from 'vitest';
import { stderr } from '../../src/internal/stdio.js';

/** The lines that errhub writes to this process's stderr during a test. */
export function captureStderr() {
  const lines = [];
  vi.spyOn(stderr(), 'write').mockImplementation((text) => void lines.push(text));
  return lines;
}
