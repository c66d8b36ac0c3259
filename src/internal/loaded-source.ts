// Reads a source file as it was when the process loaded it. A deploy may replace or delete it while the
// process runs, or may have left it out, so that only a source map has its text.
import { fs, pathOfUrl, readSmallFile } from './files.js';
import { builtin, isNodeItself } from './runtime.js';
import { safeCall } from './safe-access.js';
import { areSourceMapsEnabled } from './source-maps.js';

const MAX_FILE_BYTES = 8 * 1024 * 1024;

/**
 * The paths of the scripts that V8 had loaded when errhub last listed them through `node:inspector`, and the
 * time of that listing.
 */
let lastListing: { files: Set<string>; time: number } | undefined;
/** Limits how often the scripts are listed in search of a missing file, because a path can be forged. */
let searchesLeft = 50;

/**
 * Returns the text of a source file as the process loaded it, or `undefined` if it is not available. Throws
 * only for a temporary failure, such as running out of file descriptors.
 */
export function readLoadedSource(file: string): string | undefined {
  const loaded = mayDifferFromDisk(file) ? safeCall(() => sourceFromEngine(file)) : undefined;
  return loaded ?? readSmallFile(file, MAX_FILE_BYTES) ?? safeCall(() => undeployedSource(file));
}

/** Returns the time of a file's last change, or `undefined` if the file does not exist. */
export function changeTimeOf(file: string): number | undefined {
  return safeCall(() => fs.statSync(file).ctimeMs);
}

/** Returns a missing file's text from a source map. Many deployments include only the compiled code. */
function undeployedSource(file: string): string | undefined {
  if (!areSourceMapsEnabled() || !builtin('node:path').isAbsolute(file) || fs.existsSync(file))
    return undefined;
  const text = sourceFromMaps(file, lastListing?.files ?? []);
  if (text !== undefined) return text || undefined;
  // The source map may belong to a script that was loaded after the last listing.
  return searchesLeft-- > 0 ? sourceFromEngine(file) : undefined;
}

function mayDifferFromDisk(file: string): boolean {
  if (!isNodeItself || !builtin('node:path').isAbsolute(file)) return false;
  const changedAt = changeTimeOf(file);
  // A file that is unchanged since the process started can be read from disk. A missing file counts as
  // deleted only if it is JavaScript, because source maps often name TypeScript files that were never
  // deployed.
  if (changedAt === undefined ? !/\.[cm]?js$/.test(file) : changedAt < performance.timeOrigin) return false;
  // Listing V8's loaded scripts is slow. If the file was not in the previous list, ask again only if the file
  // has changed since then.
  return !lastListing || lastListing.files.has(file) || (changedAt ?? 0) > lastListing.time;
}

/**
 * Returns the source text that V8 holds in memory for a loaded file. It uses `node:inspector`, which responds
 * synchronously when the session is in the same thread.
 */
function sourceFromEngine(file: string): string | undefined {
  const session = new (builtin('node:inspector').Session)();
  const scriptIds = new Map<string, string>();
  let text: string | undefined;
  session.on('Debugger.scriptParsed', ({ params: { url, scriptId } }) => {
    scriptIds.set(url.startsWith('file:') ? safeCall(() => pathOfUrl(url), url) : url, scriptId);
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
  // A loader or test runner, such as tsx or Jest, gives V8 compiled code under the original file name. V8
  // then has only the compiled text, so look for the original in the source maps.
  const isCompiled = text === undefined || /^\/\/# sourceMappingURL=data:/m.test(text);
  return isCompiled ? sourceFromMaps(file, scriptIds.keys()) || undefined : text;
}

/**
 * Returns the original text of `file` from the source maps of the loaded `scripts`. Node keeps those maps in
 * memory, and a map may include the text of its source files (`sourcesContent`). Returns `''` if the
 * file's map has no text, and `undefined` if no map names the file.
 */
function sourceFromMaps(file: string, scripts: Iterable<string>): string | undefined {
  const url = builtin('node:url').pathToFileURL(file).href;
  const { parse } = builtin('node:path');
  const own = [...scripts].filter(
    (script) => !script.startsWith('node:') && !script.includes('node_modules'),
  );
  // Node parses each map that is asked for, so start with the scripts that have the same name as the file.
  const { name } = parse(file);
  const namesakes = own.filter((script) => parse(script).name === name);
  for (const script of new Set([...namesakes, ...own])) {
    const { sources = [], sourcesContent } = builtin('node:module').findSourceMap(script)?.payload ?? {};
    if (sources.includes(url)) return sourcesContent?.[sources.indexOf(url)] ?? '';
  }
  return undefined;
}
