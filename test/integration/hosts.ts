// Helpers that build the examples in examples/hosts and run them on the real frameworks and platforms.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { closedPort } from '../../examples/mock-server.js';
import { root } from '../../scripts/entries.js';
import { eventually } from '../support/eventually.js';
import { project, sh } from './project.js';

export const traceId = '4bf92f3577b34da6a3ce929d0e0e4736';
export const traceparent = `00-${traceId}-00f067aa0ba902b7-01`;

/**
 * Copies an example into its fixture project, and returns the directory. `major` selects an older version of
 * the framework. Only `handler.ts` is replaced, by a handler that posts to `REPORTS_URL`.
 */
export async function example(name, major) {
  const directory = await project(major ? `${name}-${major}` : name);
  const filter = (path) => !/(?:package(?:-lock)?\.json|node_modules|dist|\.next)$/.test(path);
  if (major) cpSync(join(import.meta.dirname, 'fixtures', name), directory, { recursive: true, filter });
  cpSync(join(root, 'examples/hosts', name), directory, { recursive: true, filter });
  cpSync(join(import.meta.dirname, 'fixtures/hosts-handler.ts'), join(directory, 'handler.ts'));
  return directory;
}

/** Checks the types, and builds into `dist`. */
export async function compile(directory) {
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  expect(await sh(directory, process.execPath, tsc).catch(({ stdout, stderr }) => stdout + stderr)).toBe('');
}

/** Starts a Node process that runs until `stop` is called. `output` collects its stdout and stderr. */
export function launch(cwd, args, env) {
  const child = spawn(process.execPath, args, {
    cwd,
    env: { ...process.env, NODE_ENV: 'production', ...env },
  });
  const program = { output: '', ended: once(child, 'close'), stop: () => void child.kill('SIGKILL') };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      program.output += chunk;
    });
  }
  return program;
}

/** Starts a server on a free `PORT`, and waits until it listens. `until` registers its clean-up. */
export async function serve(cwd, args, env, until = onTestFinished) {
  const url = await closedPort();
  const { port } = new URL(url);
  const server = launch(cwd, args, { PORT: port, ...env });
  until(server.stop);
  await eventually(async () => {
    const socket = connect(Number(port), '127.0.0.1');
    await once(socket, 'connect').catch(() => expect.fail(`it does not listen:\n${server.output}`));
    socket.destroy();
  });
  return Object.assign(server, { url });
}

/** The reports that a webhook has accepted since the previous call, once there are `count` of them. */
export async function take(webhook, count) {
  await eventually(() => expect(webhook.accepted.length).toBeGreaterThanOrEqual(count));
  return webhook.accepted.splice(0).map(({ payload }) => payload);
}
