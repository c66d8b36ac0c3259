// Reads the properties of an error, such as its HTTP status, that help to decide which reports are the same
// bug. The name, code and message are handled elsewhere.

export interface Traits {
  /** The HTTP status, or the exit code of a failed command. */
  status?: number | undefined;
  /** For a system error, the system call and the port, such as `connect 5432`. */
  systemCall?: string | undefined;
  /** The text that a `defineError` class appends to its message, such as `: teapot`. */
  details?: string | undefined;
}

type Properties = Record<string, unknown> & { response?: Record<string, unknown> };

/**
 * Operating systems assign ports from this number upwards at random, so such a port does not identify a bug.
 */
const FIRST_EPHEMERAL_PORT = 32_768;
const MAX_DETAILS = 100;

export function traitsOf(error: unknown): Traits {
  try {
    const { status, statusCode, exitCode, response, syscall, port, details } = (error ?? {}) as Properties;
    const knownPort = typeof port === 'number' && port < FIRST_EPHEMERAL_PORT ? port : '';
    const hasDetails = Array.isArray(details) && typeof details[0] === 'string';
    return {
      status: [status, statusCode, exitCode, response?.status, response?.statusCode].find(isStatus),
      // Node appends the program's path to `spawn`. Directories differ between machines, so "spawn
      // /usr/bin/git" is shortened to "spawn git".
      systemCall:
        typeof syscall === 'string' ? `${syscall.replace(/ .*[\\/]/, ' ')} ${knownPort}` : undefined,
      details: hasDetails ? `: ${details.slice(0, MAX_DETAILS).join(': ')}` : undefined,
    };
  } catch {
    // One of the error's getters threw, so the error is grouped without these properties.
    return {};
  }
}

function isStatus(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value < 600;
}
