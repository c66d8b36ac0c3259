// What `watchProcess` costs, with a directory and the default `stallMs`.
import { inChild, interleaved, median, printTable } from './measure.js';

/** What an idle process has used: percent of one core, and resident bytes. */
export interface IdleUse {
  cpuPercent: number;
  rss: number;
}

/** Measures three idle processes. They use almost no CPU, so they can run at the same time. */
async function idle(way: string): Promise<IdleUse> {
  const uses = await Promise.all([1, 2, 3].map(() => inChild<IdleUse>('watched', 'idle', way)));
  return { cpuPercent: median(uses.map((use) => use.cpuPercent)), rss: median(uses.map((use) => use.rss)) };
}

export async function watch(): Promise<void> {
  const [without, withWatch] = await Promise.all([idle('plain'), idle('watched')]);
  // One run in five is slowed by the machine, by far more than the cost being measured.
  const { plain, watched } = await interleaved(21, {
    plain: () => inChild<number>('watched', 'busy', 'plain'),
    watched: () => inChild<number>('watched', 'busy', 'watched'),
  });
  printTable(
    '`watchProcess`',
    ['Cost', 'Measured'],
    [
      ['Idle, % of a core', withWatch.cpuPercent - without.cpuPercent],
      [
        `Throughput lost, % of ${Math.round(plain).toLocaleString('en-US')} requests a second`,
        (1 - watched / plain) * 100,
      ],
      ['Memory, MB', (withWatch.rss - without.rss) / 1e6],
    ],
  );
}
