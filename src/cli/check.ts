// Implements `errhub check`, which sends a test report through the application's handler and prints the
// delivery result for each backend (a handler that sends reports to a service or a log).
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { describeFailure } from '../delivery/diagnostics.js';
import { asError } from '../errors/to-error.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import type { Receiver } from '../hub/receiver.js';
import { allReceiversOf } from '../hub/registry.js';
import { safeGet } from '../internal/safe-access.js';
import { poll } from '../internal/time.js';
import { redactLines } from '../redact/standalone-text.js';
import { reportId } from '../report/report.js';
import { escapeText } from '../report/terminal-text.js';
import { CliError, palette, print, warn } from './terminal.js';

/**
 * How long to wait for the test report to be delivered. This is enough for one request to time out, or for a
 * few retries.
 */
const TIMEOUT_MS = 12_000;
const LOAD_TIMEOUT_MS = 10_000;

/**
 * Pairs of a pattern that matches a delivery error and the advice to print for it. The first match is used.
 */
const ADVICE: [RegExp, string][] = [
  [/HTTP 40[13]/, 'Check the key, token or DSN, and that it is of this project.'],
  [/HTTP 40[45]|HTTP 3/, "Check the endpoint's URL and the project's id."],
  [
    /HTTP 4(?:29|20|02)|rate limited|itemsPerMinute/,
    'A quota or rate limit is used up. Wait, or raise it, and put a throttle in front.',
  ],
  [/HTTP 5/, 'The service is failing. Try again later. A spool keeps reports meanwhile.'],
  [/HTTP 4/, "The service rejects the report. Check the endpoint's URL, and any beforeSend."],
  [/ENOTFOUND|EAI_AGAIN/, "Check the host's name, and this machine's DNS."],
  [/certificate|CERT|TLS|SSL/, "Check the URL's scheme. For a private authority, set NODE_EXTRA_CA_CERTS."],
  [/beforeSend|callback|filter/, 'Fix that function: a report is not sent if it throws.'],
  [/closed/, 'Do not close the handler while the module loads.'],
  [/./, 'Check the host and port, any firewall, and HTTPS_PROXY.'],
];

/**
 * What happened to the test report at one destination, such as Sentry. `advice` tells the user what to fix,
 * and is absent on success.
 */
interface Result {
  outcome: string;
  advice?: string | undefined;
}

/**
 * Runs `errhub check FILE`. Resolves to `true` if every destination, such as Sentry, accepted the test
 * report.
 */
export async function check([file, ...more]: string[]): Promise<boolean> {
  if (!file || more.length > 0)
    throw new CliError('check takes one module that exports `handler`: errhub check errors.js', 2);
  const onEarlyExit = (): void => {
    warn(`${file} ended the process, or never finished loading. Export the handler from a module of its own`);
    process.exitCode = 1;
  };
  process.once('exit', onEarlyExit);
  try {
    return await sendTestReport(await Promise.race([importHandler(file), loadTimeout(file)]), file);
  } finally {
    process.off('exit', onEarlyExit);
  }
}

/**
 * Rejects if the application's module takes too long to load. The timer is unref'd, so if the module awaits a
 * promise that can never settle, the process exits at once instead of waiting for the timeout.
 */
async function loadTimeout(file: string): Promise<never> {
  await sleep(LOAD_TIMEOUT_MS, undefined, { ref: false });
  throw new CliError(
    `${file} did not finish loading within ${LOAD_TIMEOUT_MS / 1000} s. It may be waiting for a connection in a top-level await. Export the handler from a module of its own`,
  );
}

async function sendTestReport(handler: Handler, file: string): Promise<boolean> {
  const backends = [...new Set(allReceiversOf(handler))].filter(({ behaviour }) => !behaviour.next);
  if (backends.length === 0)
    throw new CliError(`the handler of ${file} leads to no backend. Is a variable such as a DSN unset?`);
  const receivedBefore = backends.map(({ received }) => received);
  const id = reportId();
  const error = Object.assign(new Error('a test report from `errhub check`'), { name: 'ErrhubCheck' });
  handle(handler, error, { $id: id, $fingerprint: 'errhub check' });
  const results = await Promise.all(
    backends.map((backend, index) => resultFor(backend, backend.received > (receivedBefore[index] ?? 0))),
  );

  const { bold, red, dim } = palette;
  await print(`Sent the test report ${id}.\n\n`);
  for (const [index, { outcome, advice }] of results.entries()) {
    const name = bold(escapeText(backends[index]?.behaviour.name ?? 'your own handler'));
    await print(advice ? `${red('✗')} ${name}: ${outcome}\n  ${dim(advice)}\n` : `✓ ${name}: ${outcome}\n`);
  }
  return results.every(({ advice }) => !advice);
}

async function importHandler(file: string): Promise<Handler> {
  if (!existsSync(file)) throw new CliError(`cannot read ${file}: there is no such file`);
  const exported = await import(pathToFileURL(resolve(file)).href).catch((failure) => {
    const isUncompiled = safeGet(failure, 'code') === 'ERR_UNKNOWN_FILE_EXTENSION';
    const hint = isUncompiled ? '. Give the compiled file, or set NODE_OPTIONS="--import tsx"' : '';
    throw new CliError(`cannot import ${file}: ${reasonText(asError(failure))}${hint}`);
  });
  // When a CommonJS module is imported, its `module.exports` becomes the default export, so the handler may
  // also be a property of `default`.
  const { handler: named, default: main } = exported;
  const candidates = [named, main, main?.handler, main?.default];
  const handler = (await Promise.all(candidates)).find(aHandler.accepts);
  if (!handler) throw new CliError(`${file} has no Handler as its export \`handler\` or its default export`);
  return handler;
}

/**
 * Waits until a backend (a handler that sends reports to a service or a log) has delivered the test report or
 * failed to, and describes the result. `wasReached` is `false` if the report never arrived at the backend,
 * for example because a filter discarded it.
 */
async function resultFor(backend: Receiver, wasReached: boolean): Promise<Result> {
  if (!wasReached)
    return {
      outcome: 'not reached',
      advice: 'A filter in front of it holds the report back. Let errors named ErrhubCheck pass.',
    };
  const status = backend.behaviour.latest?.();
  if (status?.isRemote)
    await poll(() => status.outcome !== undefined || status.isSpooled === true, TIMEOUT_MS);
  if (status?.outcome === 'discarded') {
    return {
      outcome: 'discarded',
      advice:
        "Its beforeSend, its level, or a filter or sample rate of the vendor's client refuses the report.",
    };
  }
  if (!status?.isRemote) {
    if (await backend.flush(TIMEOUT_MS)) return { outcome: status ? 'written' : 'accepted' };
    return {
      outcome: 'failed, or did not finish',
      advice: 'A line on stderr that starts with "errhub:" says why, if it failed.',
    };
  }
  if (status.outcome === 'delivered') return { outcome: 'delivered' };
  const reason = reasonText(status.reason ?? 'no response');
  const outcome =
    status.outcome ?? (status.isSpooled ? 'not delivered, and kept in the spool' : 'not delivered');
  return { outcome: `${outcome}: ${reason}`, advice: ADVICE.find(([pattern]) => pattern.test(reason))?.[1] };
}

function reasonText(reason: Error | string): string {
  return escapeText(redactLines([describeFailure(reason)], 300).join());
}
