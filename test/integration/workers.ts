// Runs Workers in the real workerd runtime, through miniflare.
import { onTestFinished } from 'vitest';
import { bundle, webTool } from './bundle.js';

/** Runs a Worker whose imports resolve from `directory`. `output()` returns what it has printed. */
export async function startWorker(directory, source, options = {}) {
  const { Miniflare } = await webTool('miniflare');
  let output = '';
  const worker = new Miniflare({
    // Otherwise miniflare downloads the `cf` object from Cloudflare.
    cf: false,
    host: '127.0.0.1',
    modules: [
      {
        type: 'ESModule',
        path: 'worker.js',
        contents: await bundle(directory, source, {
          conditions: ['workerd', 'worker'],
          external: options.compatibilityFlags?.length ? ['node:*', 'cloudflare:*'] : [],
        }),
      },
    ],
    compatibilityDate: '2026-04-01',
    handleRuntimeStdio(...streams) {
      for (const stream of streams) {
        stream.on('data', (text) => {
          output += text;
        });
      }
    },
    ...options,
  });
  onTestFinished(() => worker.dispose());
  const url = await worker.ready;
  return { fetch: (path, init) => fetch(new URL(path, url), init), output: () => output };
}
