// Helpers that run the built `errhub` command in a child process.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jsonLines, root, scratch, startNode } from '../support/child.js';

export const CLI = join(root, 'dist/cli.mjs');

export function errhub(args, { input = '', ...options } = {}) {
  const { child, ended } = startNode([CLI, ...args], options);
  child.stdin.on('error', () => {}).end(input);
  return ended;
}

export function fileWith(content, name = 'app.log') {
  const file = join(scratch(), name);
  writeFileSync(file, content);
  return file;
}

export function logOf(reports) {
  return reports.map((report) => `${JSON.stringify(report)}\n`).join('');
}

/** Runs `errhub top --json` on a log, and returns the groups that it prints and its stderr. */
export async function groupsIn(content, ...flags) {
  const { stdout, stderr } = await errhub(['top', '--json', ...flags, fileWith(content)]);
  return { groups: jsonLines(stdout), stderr };
}

export async function shopLog(form) {
  return (await startNode([join(import.meta.dirname, 'fixtures/shop.mjs'), form]).ended).stdout;
}
