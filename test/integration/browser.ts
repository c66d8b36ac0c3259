// Real headless Chromium, which can reach nothing but loopback.
import { execSync } from 'node:child_process';
import { onTestFinished } from 'vitest';
import { webTool } from './bundle.js';

const OFFLINE = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-quic',
  '--disable-sync',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

export async function launchChromium() {
  const executablePath = process.env.CHROMIUM ?? execSync('command -v chromium', { encoding: 'utf8' }).trim();
  return (await webTool('playwright-core')).chromium.launch({ executablePath, args: OFFLINE });
}

/**
 * A page that has run `script`, a bundle, as `/app.js`. It is at `origin`, so that it may post to a mock server there.
 * `errors` has what it gave to `console.error`.
 */
export async function openPage(browser, origin, script) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const errors = [];
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  const html = '<link rel="icon" href="data:,"><script type="module" src="/app.js"></script>';
  await page.route(`${origin}/index.html`, (route) =>
    route.fulfill({ contentType: 'text/html', body: html }),
  );
  await page.route(`${origin}/app.js`, (route) =>
    route.fulfill({ contentType: 'text/javascript', body: script }),
  );
  await page.goto(`${origin}/index.html`);
  return { page, errors };
}
