export type { LogOptions } from '../logs/log-backend.js';
export { levelWriter } from './level-writer.js';
export { logHandler } from './log-handler.js';
export { type Fields, type Level, type Logger, noopLogger, parseLevel, withFields } from './logger.js';
export { type LogEvent, TestLogger } from './test-logger.js';
