import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './child.js';

const PAGES = ['README.md', 'CHANGELOG.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)];

/** Every fenced block of the manual but commands and output. `example` is the file that its first line names, if any. */
export const SAMPLES = PAGES.filter((page) => page.endsWith('.md')).flatMap((page) =>
  [
    ...readFileSync(join(root, page), 'utf8').matchAll(
      /^ *```(\S*)\n(?:\/\/ (examples\/\S+)\n)?(.*?)^ *```/gms,
    ),
  ]
    .filter(([, language]) => language !== 'sh' && language !== 'text')
    .map(([, , example, code], index) => ({ name: `${page.replace('/', '-')}-${index}`, example, code })),
);

/** The one sample whose package only a stack installs. That stack compiles it. */
export const BROWSER_SAMPLE = SAMPLES.find(({ code }) => code.includes("from '@sentry/browser'"));
