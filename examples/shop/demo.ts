// `npm start`: runs the shop against loopback mock servers for four vendors, shows what each received,
// and ends with `errhub top` on the shop's log.
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { closedPort, startMockServer } from '../mock-server.js';

const vendors = {
  Sentry: await startMockServer('sentry'),
  Bugsnag: await startMockServer('bugsnag'),
  Rollbar: await startMockServer('rollbar'),
  Airbrake: await startMockServer('airbrake'),
};

const directory = mkdtempSync(join(tmpdir(), 'shop-'));
const log = join(directory, 'app.log');

console.log('── The shop, on its console ──\n');
const shop = fork(new URL('service.ts', import.meta.url), {
  env: {
    ...process.env,
    no_proxy: '*',
    SENTRY_DSN: `${vendors.Sentry.url.replace('//', '//key@')}/1`,
    BUGSNAG_URL: vendors.Bugsnag.url,
    ROLLBAR_URL: `${vendors.Rollbar.url}/api/1/item/`,
    AIRBRAKE_URL: vendors.Airbrake.url,
    LOG_FILE: log,
    PAYMENTS_URL: await closedPort(),
  },
});
const [exitCode] = await once(shop, 'exit');
console.log(`\nThe shop exited with code ${exitCode}.`);

console.log('\n── What the mock server for Bugsnag received from the real SDK ──\n');
const events = vendors.Bugsnag.accepted
  .map(({ payload }) => payload)
  .sort((a, b) => a.device.time.localeCompare(b.device.time));
for (const { metaData, exceptions, breadcrumbs } of events) {
  console.log(`${metaData.errhub.id} ${metaData.errhub.severity} ${JSON.stringify(metaData.context)}`);
  for (const { errorClass, message, stacktrace } of exceptions) {
    console.log(`  ${errorClass}: ${message} (frames: ${stacktrace.length})`);
  }
  for (const { name } of breadcrumbs) console.log(`  after: ${name}`);
}

console.log('\n── The crash, at each vendor ──\n');
const crashId = events.find(({ unhandled }) => unhandled)?.metaData.errhub.id;
let allWell = exitCode === 1;
for (const [name, { accepted, close }] of Object.entries(vendors)) {
  const crash = accepted.find(({ id }) => id === crashId);
  console.log(`${name.padEnd(8)} ${crash?.id ?? 'missing'}, one of ${accepted.length} reports`);
  allWell &&= crash !== undefined;
  await close();
}

console.log('\n── With no vendor at all: npx errhub top app.log ──\n');
const cli = fileURLToPath(new URL('../../dist/cli.mjs', import.meta.url));
const { status } = spawnSync(process.execPath, [cli, 'top', log], { stdio: 'inherit' });
rmSync(directory, { recursive: true });
process.exitCode = allWell && status === 0 ? 0 : 1;
