// Counts the CPU instructions of one report with valgrind, in the working tree and in another commit. Unlike times,
// the counts repeat almost exactly, so they show a slowdown that timing noise would hide.
import { execFile, execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { printTable } from './measure.js';

const WORKLOADS = { prebuilt: 'A prebuilt chain to a line', fresh: 'A fresh chain to a line' };
const MAX_INCREASE = 0.05;
/** The difference between two runs leaves out the start-up, and the time before V8 has optimized the code. */
const [FEWER, MORE] = [6000, 10_000];

async function instructionsOf(tree: string, workload: string, reports: number): Promise<number> {
  const valgrind =
    '--tool=cachegrind --cache-sim=no --smc-check=all-non-file --cachegrind-out-file=/dev/null';
  const node = [process.execPath, '--predictable', '--hash-seed=1', '--random-seed=1'];
  const script = [join(tree, 'bench/children/reporting.js'), workload, String(reports)];
  const { stderr } = await promisify(execFile)('valgrind', [...valgrind.split(' '), ...node, ...script], {
    env: { PATH: process.env.PATH },
  });
  return Number(/I\s+refs:\s+([\d,]+)/.exec(stderr)?.[1]?.replaceAll(',', ''));
}

async function perReport(tree: string, workload: string): Promise<number> {
  const [fewer, more] = await Promise.all([
    instructionsOf(tree, workload, FEWER),
    instructionsOf(tree, workload, MORE),
  ]);
  return Math.round((more - fewer) / (MORE - FEWER));
}

/** Copies a build into `tree`, with the benchmark's scripts. Without a commit, it is the working tree's build. */
function prepare(tree: string, commit?: string): void {
  mkdirSync(tree);
  if (commit === undefined) {
    for (const name of ['package.json', 'dist']) cpSync(name, join(tree, name), { recursive: true });
  } else {
    execFileSync('tar', ['-xC', tree], {
      input: execFileSync('git', ['archive', commit], { maxBuffer: 2 ** 30 }),
    });
    symlinkSync(resolve('node_modules'), join(tree, 'node_modules'));
    execFileSync('npm', ['run', 'build'], { cwd: tree });
  }
  cpSync(import.meta.dirname, join(tree, 'bench'), { recursive: true });
}

export async function instructions(commit = 'HEAD'): Promise<void> {
  try {
    execFileSync('valgrind', ['--version']);
  } catch {
    throw new Error('counting instructions needs valgrind. On Debian, run: sudo apt-get install valgrind');
  }
  const directory = mkdtempSync(join(tmpdir(), 'errhub-bench-'));
  // The paths are in every stack frame, so both must have the same length.
  const [before, after] = [join(directory, 'old'), join(directory, 'new')];
  const rows: (string | number)[][] = [];
  try {
    prepare(before, commit);
    prepare(after);
    for (const [workload, title] of Object.entries(WORKLOADS)) {
      const [old, current] = [await perReport(before, workload), await perReport(after, workload)];
      const increase = current / old - 1;
      rows.push([title, old, current, `${increase > 0 ? '+' : ''}${(increase * 100).toFixed(1)}%`]);
      if (!(increase <= MAX_INCREASE)) process.exitCode = 1;
    }
  } finally {
    rmSync(directory, { recursive: true });
  }
  printTable('Instructions per report', ['Work', commit, 'Working tree', 'Change'], rows);
  if (process.exitCode) console.error(`\nA report costs over ${MAX_INCREASE * 100}% more than in ${commit}.`);
}
