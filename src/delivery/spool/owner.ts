// Who holds a file, and whether they are still there. A process id alone cannot tell: containers reuse them.

import { hostname } from 'node:os';
import { attempt } from '../../errors/probe.js';
import { fs } from '../../runtime/fs.js';
import { hash } from './format.js';

/** A process as Linux's /proc shows it. The start time tells it from an earlier one with the same id. */
interface Process {
  pid: string;
  started: string;
}

/** Names a new owner: `<space>_<pid>_<start time>_<random>`. Each backend is one. */
export function createOwner(): string {
  const { pid, started } = inspect('self') ?? { pid: process.pid, started: '0' };
  return [space(), pid, started, crypto.randomUUID().slice(0, 8)].join('_');
}

/** Whether `owner` is known to have ended. Of one in another container or on another host, nothing is known. */
export function hasEnded(owner: string, self: string): boolean {
  const [ownerSpace, pid = '', started] = owner.split('_');
  if (ownerSpace !== self.split('_')[0] || !/^[1-9]\d*$/.test(pid)) return false;
  if (started !== '0') return inspect(pid)?.started !== started;
  try {
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

/** Stands for the set of processes whose ids mean the same here as there. */
function space(): string {
  const linux = (): string =>
    fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') + fs.readlinkSync('/proc/self/ns/pid');
  return hash(attempt(linux, undefined) ?? hostname(), 8);
}

function inspect(pid: string): Process | undefined {
  const stat = attempt(() => fs.readFileSync(`/proc/${pid}/stat`, 'utf8'), undefined);
  if (stat === undefined) return undefined;
  // The fields after the command's name, which may itself hold spaces and brackets.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, started] = [fields[0], fields[19]];
  return state === 'Z' || started === undefined
    ? undefined
    : { pid: stat.slice(0, stat.indexOf(' ')), started };
}
