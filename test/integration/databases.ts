// Starts PostgreSQL, MariaDB and Redis servers for tests, on loopback and with temporary data directories.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { closedPort } from '../support/mock-server.js';

/** PostgreSQL and MariaDB refuse to run as root. */
const idOfNobody = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
const owner = process.getuid() === 0 ? { uid: idOfNobody('-u'), gid: idOfNobody('-g') } : {};

const [postgresVersion] = readdirSync('/usr/lib/postgresql').sort((a, b) => b - a);
const env = { PATH: `/usr/lib/postgresql/${postgresVersion}/bin:${process.env.PATH}:/usr/sbin`, LC_ALL: 'C' };

const SERVERS = {
  postgres: (data, port) => ({
    prepare: ['initdb', '-D', data, '--username=shop', '--auth=trust', '--encoding=UTF8', '--no-sync'],
    run: ['postgres', '-D', data, '-h', '127.0.0.1', '-p', port, '-k', data, '-F'],
    ready: 'ready to accept connections',
    // On SIGTERM, PostgreSQL would wait for its clients to disconnect.
    signal: 'SIGINT',
  }),
  mariadb: (data, port) => {
    const options = ['--no-defaults', `--datadir=${data}`, '--innodb-log-file-size=4M'];
    return {
      prepare: ['mariadb-install-db', ...options, '--auth-root-authentication-method=normal'],
      run: ['mariadbd', ...options, '--bind-address=127.0.0.1', `--port=${port}`, `--socket=${data}/socket`],
      ready: 'ready for connections',
    };
  },
  redis: (data, port) => ({
    run: ['redis-server', '--bind', '127.0.0.1', '--port', port, '--dir', data, '--save', ''],
    ready: 'Ready to accept connections',
  }),
};

/** Starts `postgres` (user `shop`), `mariadb` (user `root`) or `redis`. None asks for a password. */
export async function startDatabase(name) {
  const data = mkdtempSync(join(tmpdir(), `errhub-${name}-`));
  if (owner.uid) chownSync(data, owner.uid, owner.gid);
  const port = Number(new URL(await closedPort()).port);
  const { prepare, run, ready, signal } = SERVERS[name](data, String(port));
  const options = { ...owner, cwd: data, env };
  if (prepare) await promisify(execFile)(prepare[0], prepare.slice(1), options);

  const server = spawn(run[0], run.slice(1), options);
  const ended = once(server, 'exit');
  let log = '';
  await new Promise((resolve, reject) => {
    for (const stream of [server.stdout, server.stderr]) {
      stream.on('data', (chunk) => {
        log += chunk;
        if (log.includes(ready)) resolve();
      });
    }
    ended.then(() => reject(new Error(`${name} did not start:\n${log}`)), reject);
  });
  return {
    port,
    async stop() {
      server.kill(signal);
      await ended;
      rmSync(data, { recursive: true, force: true });
    },
  };
}
