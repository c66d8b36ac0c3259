import type { Fields, Level, Logger } from './logger.js';

/** One call of a {@link TestLogger}. */
export interface LogEvent {
  level: Level;
  message: string;
  fields: Fields;
}

/**
 * Records what is logged, for unit tests.
 *
 * @example
 * const logger = new TestLogger();
 * logger.warn('slow query', { ms: 900 });
 * logger.lastEvent; // { level: 'warn', message: 'slow query', fields: { ms: 900 } }
 */
export class TestLogger implements Logger {
  readonly events: LogEvent[] = [];

  readonly trace = this.recorder('trace');
  readonly debug = this.recorder('debug');
  readonly info = this.recorder('info');
  readonly warn = this.recorder('warn');
  readonly error = this.recorder('error');

  get count(): number {
    return this.events.length;
  }

  get lastEvent(): LogEvent | undefined {
    return this.events.at(-1);
  }

  private recorder(level: Level): (message: string, fields?: Fields) => void {
    return (message, fields) => {
      this.events.push({ level, message, fields: { ...fields } });
    };
  }
}
