// These tests create no real cgroup or container. The child process reads fake cgroup files, and the test
// sends SIGKILL in place of the kernel's out-of-memory killer.
import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually } from '../support/eventually.js';
import { onLinux, test } from './harness.js';

const LIMIT = 512 * 2 ** 20;

const VERSIONS = {
  1: {
    membership: '4:memory:/../../../..',
    files: (used, kills) => ({
      'memory.limit_in_bytes': LIMIT,
      'memory.stat': `cache ${LIMIT - used}\nrss 1\ntotal_rss ${used}\ntotal_shmem 0`,
      'memory.oom_control': `oom_kill_disable 0\nunder_oom 0\noom_kill ${kills}`,
    }),
  },
  2: {
    membership: '0::/../../..',
    files: (used, kills) => ({
      'memory.max': LIMIT,
      'memory.stat': `anon ${used}\nfile ${LIMIT - used}\nshmem 0\nanon_thp 0`,
      'memory.events': `max 9\noom 0\noom_kill ${kills}\noom_group_kill 0`,
    }),
  },
};

function container(lab, version) {
  const { membership, files } = VERSIONS[version];
  const set = (used, kills = 0) => {
    for (const [name, text] of Object.entries(files(Math.round(used * LIMIT), kills))) {
      renameSync(lab.write('next', `${text}\n`), join(lab.home, name));
    }
  };
  // The process is in a cgroup without a limit, whose parent cgroup has the limit.
  mkdirSync(join(lab.home, 'app'));
  lab.write('app/memory.max', 'max\n');
  lab.write('app/memory.limit_in_bytes', '9223372036854771712\n');
  set(0.5);
  const enter = `const { readFileSync } = fs;
    fs.readFileSync = (path, ...rest) => path === '/proc/self/cgroup' ? '${membership}${lab.home}/app\\n' : readFileSync(path, ...rest)`;
  return { set, enter };
}

for (const version of [1, 2]) {
  onLinux(
    `a death at the limit of a version ${version} cgroup is reported as out of memory`,
    async ({ lab }) => {
      const { set, enter } = container(lab, version);
      const program = await lab.running(`${enter}; watch(); stay();`);
      set(63 / 64);
      await eventually(() => expect(lab.record()).toContain(`"used":${(LIMIT * 63) / 64}`));
      await program.kill();
      expect(await lab.restart()).toMatchObject([
        {
          context: {
            reason: 'out of memory',
            memory: { containerUsed: (LIMIT * 63) / 64, containerLimit: LIMIT },
          },
        },
      ]);
    },
  );

  onLinux.for([
    ['out of memory', 1],
    ['unknown', 0],
  ])(
    `in a version ${version} cgroup full of cache, the reason is %s after %i more OOM kills`,
    async ([reason, kills], { lab }) => {
      const { set, enter } = container(lab, version);
      set(0.5, 2);
      await lab.killOne(enter);
      set(0.1, 2 + kills);
      expect(await lab.restart(enter)).toMatchObject([{ context: { reason } }]);
    },
  );
}

/** Renames the only record file so that it appears to belong to a process in another container. */
function moveToOtherContainer(lab) {
  const [name] = lab.files();
  const path = join(lab.directory, name.replace(/\.[\da-f]{8}_/, '.00000000_'));
  renameSync(join(lab.directory, name), path);
  return path;
}

const A_MINUTE_LATER = 'const real = Date.now; Date.now = () => real() + 60_000';

test('a death in another container is reported once its lease has run out', async ({ lab }) => {
  await lab.killOne();
  moveToOtherContainer(lab);
  expect(await lab.restart()).toEqual([]);
  const program = lab.start(`${A_MINUTE_LATER}; watch(); stay();`);
  await program.prints('ProcessDied');
  expect([(await program.kill('SIGTERM')).reports.length, lab.files()]).toEqual([1, []]);
});

test('a running process in another container is not assumed dead when the clock jumps', async ({ lab }) => {
  await lab.killOne();
  const path = moveToOtherContainer(lab);
  // The owner's next heartbeat comes between the first and the second check of its record.
  const { reports } = await lab.run(
    `${A_MINUTE_LATER}; watch(); fs.utimesSync('${path}', new Date(), new Date());`,
  );
  expect([reports, lab.files().length]).toEqual([[], 1]);
});
