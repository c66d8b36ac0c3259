// Prints the microseconds that a fresh process takes for an import, alone or with its first error.
// This file does not use workload.ts, because that would import errhub before the clock starts.
const context = {
  service: 'shop',
  orderId: 1042,
  userId: 'u7',
  amount: 19.99,
  currency: 'EUR',
  token: 't-123',
};
const refused = (): Error => new Error('connect ECONNREFUSED 127.0.0.1:5432');

const WAYS: Record<string, () => Promise<unknown>> = {
  errhub: () => import('errhub'),
  pino: () => import('pino'),
  async 'errhub-first'() {
    const [{ handle, wrap }, { consoleHandler }] = await Promise.all([
      import('errhub'),
      import('errhub/console'),
    ]);
    handle(consoleHandler(), wrap(refused(), 'charge card'), context);
  },
  async 'pino-first'() {
    const { default: pino } = await import('pino');
    pino(pino.destination(2)).error({ err: new Error('charge card', { cause: refused() }), ...context });
  },
};

const start = performance.now();
await WAYS[process.argv[2] as string]?.();
console.log(JSON.stringify((performance.now() - start) * 1000));

export {};
