export type { LogOptions } from '../logs/log-backend.js';
export { levelWriter } from './level-writer.js';
export { logHandler } from './log-handler.js';
export {
  type Fields,
  type Level,
  type LogEvent,
  type Logger,
  noopLogger,
  parseLevel,
  TestLogger,
  withFields,
} from './logger.js';
