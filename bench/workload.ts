import { Writable } from 'node:stream';
import { wrap } from 'errhub';

export const FIELDS = {
  service: 'shop',
  orderId: 1042,
  userId: 'u7',
  amount: 19.99,
  currency: 'EUR',
  token: 't-123',
};

export const PINO_REDACT = ['*.password', '*.token', '*.secret', '*.apiKey', '*.authorization', '*.cookie'];

/** Calls `fn` under ten frames, which is what a stack in a real program has. */
export function deep<T>(fn: () => T, depth = 10): T {
  return depth === 0 ? fn() : deep(fn, depth - 1);
}

/** A chain of three errors with full stacks. `index` makes each chain unique, so that no SDK drops it as a duplicate. */
export function errorChain(index: number, step: (cause: Error, message: string) => Error = wrap): Error {
  return deep(() => {
    const root = Object.assign(new Error(`connect ECONNREFUSED 127.0.0.1:${index}`), {
      code: 'ECONNREFUSED',
    });
    return step(step(root, 'call the bank'), `charge card ${index}`);
  });
}

/** What a program without errhub writes in place of `wrap`. */
export function nativeWrap(cause: Error, message: string): Error {
  return new Error(message, { cause });
}

export function discarding(): Writable {
  return new Writable({ decodeStrings: false, write: (_, __, done) => done() });
}
