// What `watchProcess` costs, with a directory and the default `stallMs`.
import { inChild, interleaved, median, printTable } from './measure.js';

/** What an idle process has used: percent of one core, and resident bytes. */
export interface IdleUse {
  cpuPercent: number;
  rss: number;
}

async function idle(): Promise<IdleUse> {
  const extras: IdleUse[] = [];
  for (let round = 0; round < 3; round++) {
    const [plain, watched] = await Promise.all([
      inChild<IdleUse>('watched', 'idle', 'plain'),
      inChild<IdleUse>('watched', 'idle', 'watched'),
    ]);
    extras.push({ cpuPercent: watched.cpuPercent - plain.cpuPercent, rss: watched.rss - plain.rss });
  }
  return {
    cpuPercent: median(extras.map((use) => use.cpuPercent)),
    rss: median(extras.map((use) => use.rss)),
  };
}

export async function watch(): Promise<void> {
  const { cpuPercent, rss } = await idle();
  const { plain, watched } = await interleaved(9, {
    plain: () => inChild<number>('watched', 'busy', 'plain'),
    watched: () => inChild<number>('watched', 'busy', 'watched'),
  });
  const rows: [string, number, number][] = [
    ['Idle, % of a core', cpuPercent, 0.5],
    [`Throughput lost, % of ${Math.round(plain)} requests a second`, (1 - watched / plain) * 100, 2],
    ['Memory, MB', rss / 1e6, 20],
  ];
  printTable(
    'The watch',
    ['Cost', 'Measured', 'Target: under', 'Met'],
    rows.map(([name, cost, target]) => [name, cost, target, cost < target ? 'yes' : 'no']),
  );
}
