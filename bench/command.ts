// `errhub top` on a large log, compared with counting by `jq` and `uniq`.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toReport, wrap } from 'errhub';
import { interleaved, printTable, timed } from './measure.js';

const CLASSES = [Error, TypeError, RangeError, SyntaxError];
const BATCH = 1000;

function writeLog(file: string, reports: number): void {
  for (let start = 0; start < reports; start += BATCH) {
    const lines = Array.from({ length: BATCH }, (_, offset) => {
      const id = start + offset;
      const error = wrap(new (CLASSES[id % 4] ?? Error)(`order ${id} failed`), id % 3 ? 'charge' : 'ship');
      const context = { orderId: id, $user: { id: id % 50_000 }, $request: { url: `/orders/${id}` } };
      return `${JSON.stringify(toReport(error, context))}\n`;
    });
    appendFileSync(file, lines.join(''));
  }
}

export async function command(): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), 'errhub-'));
  const rows: number[][] = [];
  try {
    for (const reports of [200_000, 2_000_000]) {
      const file = join(directory, `${reports}.log`);
      writeLog(file, reports);
      const shell = (line: string) =>
        timed(1, () => execFileSync('sh', ['-c', line, file], { stdio: 'pipe' }));
      const top = `"${process.execPath}" --max-old-space-size=128 dist/cli.mjs top "$0"`;
      const times = await interleaved(reports > 200_000 ? 1 : 3, {
        top: shell(top),
        page: shell(`${top} --html "$0.html"`),
        jq: shell('jq -r .name "$0" | sort | uniq -c'),
      });
      rows.push([
        reports,
        Math.round(statSync(file).size / 1e6),
        ...Object.values(times).map((µs) => µs / 1e6),
      ]);
    }
  } finally {
    rmSync(directory, { recursive: true });
  }
  printTable(
    'The command, in a heap of 128 MB',
    ['Reports', 'MB', '`top`, s', 'With `--html`, s', '`jq`, s'],
    rows,
  );
}
