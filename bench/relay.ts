// What a browser's post costs the server, with small and large source maps.
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { inChild, printTable } from './measure.js';

function writeMap(directory: string, name: string, functions: number): void {
  const source = Array.from(
    { length: functions },
    (_, n) => `export function step${n}(order) {\n  return order.items[${n}].price * order.count;\n}`,
  );
  const { map } = transformSync(source.join('\n'), {
    minify: true,
    sourcemap: true,
    sourcefile: 'src/shop.js',
  });
  writeFileSync(join(directory, `${name}.js.map`), map);
}

export async function relay(): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), 'errhub-'));
  try {
    writeMap(directory, 'small', 400);
    for (const index of [0, 1, 2, 3, 4]) writeMap(directory, `large${index}`, 100_000);
    const megabytes = (name: string): number => statSync(join(directory, `${name}.js.map`)).size / 1e6;
    const rows: number[][] = [];
    for (const name of ['small', 'large0'])
      rows.push([megabytes(name), ...(await inChild<number[]>('relay', directory, name))]);
    printTable(
      'A post to the relay',
      ['Source map, MB', 'First post, ms', '10 frames, ms', '300 frames, ms'],
      rows,
    );
    printTable(
      'Five large maps in turn',
      ['First round, ms', 'Later round, ms', 'Memory held, MB'],
      [await inChild<number[]>('relay', directory, 'all')],
    );
  } finally {
    rmSync(directory, { recursive: true });
  }
}
