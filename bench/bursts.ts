// A burst of errors for each vendor: through errhub, and through its SDK alone.
import { startMockServer, type Vendor } from '../examples/mock-server.js';
import { inChild, median, printTable } from './measure.js';

interface Burst {
  arrived: number;
  peakMiB: number;
  seconds: number;
}

const SDKS: Record<string, Vendor> = {
  sentry: 'sentry',
  bugsnag: 'bugsnag',
  rollbar: 'rollbar',
  airbrake: 'airbrake',
  'airbrake-js': 'airbrake',
};

async function burst(sdk: string, way: 'errhub' | 'sdk', count: number): Promise<Burst> {
  const server = await startMockServer(SDKS[sdk] as Vendor);
  let arrived = 0;
  server.fault = () => {
    arrived++;
    server.arrivals.length = server.accepted.length = 0;
    return undefined;
  };
  const { peakMiB, seconds } = await inChild<Burst>('burst', sdk, way, server.url, count);
  await server.close();
  return { arrived, peakMiB, seconds };
}

function medians(runs: Burst[]): Burst {
  const of = (key: keyof Burst): number => median(runs.map((run) => run[key]));
  return {
    arrived: Math.min(...runs.map(({ arrived }) => arrived)),
    peakMiB: of('peakMiB'),
    seconds: of('seconds'),
  };
}

export async function bursts(): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const sdk of Object.keys(SDKS)) {
    const runs = { errhub: [] as Burst[], sdk: [] as Burst[] };
    for (let round = 0; round < 3; round++) {
      for (const way of ['errhub', 'sdk'] as const) runs[way].push(await burst(sdk, way, 10_000));
    }
    const [ours, theirs] = [medians(runs.errhub), medians(runs.sdk)];
    const ratio = ours.peakMiB / theirs.peakMiB;
    rows.push([sdk, ...Object.values(ours), ...Object.values(theirs), `${ratio.toFixed(2)}×`]);
  }
  const header = ['Vendor', 'Arrived', 'Peak MiB', 's', 'SDK alone: arrived', 'Peak MiB', 's', 'Memory'];
  printTable('A burst of 10,000', header, rows);

  const tenfold = [['100,000 at once', ...Object.values(await burst('sentry', 'errhub', 100_000))]];
  printTable('A burst of 100,000 to Sentry', ['Load', 'Arrived', 'Peak MiB', 's'], tenfold);
}
