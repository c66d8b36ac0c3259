import { createRequire } from 'node:module';
import { join } from 'node:path';
import { project, sh } from './project.js';

/** Loads a tool, such as esbuild, from the `fixtures/web` project. */
export async function webTool(name) {
  return createRequire(join(await project('web'), 'package.json'))(name);
}

/** Bundles `source` into one browser ES module with esbuild's defaults. Imports resolve from `directory`. */
export async function bundle(directory, source, options = {}) {
  const { outputFiles, warnings } = await (await webTool('esbuild')).build({
    stdin: { contents: source, resolveDir: directory },
    bundle: true,
    format: 'esm',
    write: false,
    logLevel: 'silent',
    ...options,
  });
  if (warnings.length > 0) throw new Error(warnings.map(({ text }) => text).join('\n'));
  return outputFiles[0].text;
}

/** Makes a production build with Vite. Its source maps are written, but the scripts do not name them. */
export function viteBuild(directory, ...flags) {
  const command = 'NODE_ENV=production node_modules/.bin/vite build --sourcemap hidden'.split(' ');
  return sh(directory, 'env', ...command, ...flags);
}
