// Reads a source file as it was when the process loaded it. A deploy may replace or delete it while the process runs.
import { fs, readSmallFile } from './files.js';
import { builtin, isNodeItself } from './runtime.js';
import { safeCall } from './safe-access.js';

const MAX_FILE_BYTES = 8 * 1024 * 1024;

/** The paths of the scripts that V8 had loaded when errhub last asked, and the time of that. */
let lastListing: { files: Set<string>; time: number } | undefined;

/** Returns the text of a source file, if it has any. Throws if the file cannot be read now but may be later. */
export function readLoadedSource(file: string): string | undefined {
  const loaded = mayDifferFromDisk(file) ? safeCall(() => sourceFromEngine(file)) : undefined;
  return loaded ?? readSmallFile(file, MAX_FILE_BYTES);
}

function mayDifferFromDisk(file: string): boolean {
  if (!isNodeItself || !builtin('node:path').isAbsolute(file)) return false;
  const changedAt = safeCall(() => fs.statSync(file).ctimeMs);
  // A source map often names TypeScript files that were never deployed.
  if (changedAt === undefined ? !/\.[cm]?js$/.test(file) : changedAt < performance.timeOrigin) return false;
  // Asking V8 is slow, so a file that it did not have is looked for again only after it has changed.
  return !lastListing || lastListing.files.has(file) || (changedAt ?? 0) > lastListing.time;
}

/** Asks V8 for the text through the inspector. A session in the same thread answers synchronously. */
function sourceFromEngine(file: string): string | undefined {
  const session = new (builtin('node:inspector').Session)();
  const scriptIds = new Map<string, string>();
  let text: string | undefined;
  session.on('Debugger.scriptParsed', ({ params: { url, scriptId } }) => {
    scriptIds.set(
      url.startsWith('file:') ? safeCall(() => builtin('node:url').fileURLToPath(url), url) : url,
      scriptId,
    );
  });
  session.connect();
  try {
    session.post('Debugger.enable');
    lastListing = { files: new Set(scriptIds.keys()), time: Date.now() };
    const scriptId = scriptIds.get(file);
    if (scriptId) {
      session.post('Debugger.getScriptSource', { scriptId }, (_, result) => {
        text = result?.scriptSource;
      });
    }
  } finally {
    session.disconnect();
  }
  // Loaders and test runners compile a file under its own name, so V8 has only their output.
  const isCompiled = text === undefined || /^\/\/# sourceMappingURL=data:/m.test(text);
  return isCompiled ? sourceFromMaps(file, scriptIds.keys()) : text;
}

/** Node keeps the source map of each script that it has loaded, and a map may include the text of its sources. */
function sourceFromMaps(file: string, scripts: Iterable<string>): string | undefined {
  const url = builtin('node:url').pathToFileURL(file).href;
  for (const script of scripts) {
    if (script.startsWith('node:') || script.includes('node_modules')) continue;
    const { sources = [], sourcesContent } = builtin('node:module').findSourceMap(script)?.payload ?? {};
    const text = sourcesContent?.[sources.indexOf(url)];
    if (text) return text;
  }
  return undefined;
}
