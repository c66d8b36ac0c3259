import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './child.js';

const PAGES = ['README.md', 'CHANGELOG.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)];

/**
 * Every fenced code block in the docs, except shell commands and output. `example` is the example file that
 * the block's first line names, if any.
 */
export const SAMPLES = PAGES.filter((page) => page.endsWith('.md')).flatMap((page) =>
  [
    ...readFileSync(join(root, page), 'utf8').matchAll(
      /^ *```(\S*)\n(?:\/\/ (examples\/\S+)\n)?(.*?)^ *```/gms,
    ),
  ]
    .filter(([, language]) => language !== 'sh' && language !== 'text')
    .map(([, language, example, code], index) => ({
      name: `${page.replace('/', '-')}-${index}`,
      language,
      example,
      code,
    })),
);

/**
 * The sample that imports @sentry/browser. Only the integration tests install that package, so they compile
 * it.
 */
export const BROWSER_SAMPLE = SAMPLES.find(({ code }) => code.includes("from '@sentry/browser'"));
