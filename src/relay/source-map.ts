// Reads a source map, as the standard ECMA-426 defines it.
import { isInApp } from '../errors/frames.js';
import { lazy } from '../internal/memoize.js';
import { builtin } from '../internal/runtime.js';
import { splitSourceLines } from '../report/source-lines.js';
import { type FrameMapper, withoutScheme } from '../report/source-maps.js';
import { Mappings } from './mappings.js';

interface SourceMapJson {
  version: number;
  mappings: string;
  sourceRoot?: string | null;
  sources: (string | null)[];
  sourcesContent?: (string | null)[];
  names?: string[];
  /**
   * The positions in `sources` of code that is not the application's own. `x_google_ignoreList` is the older
   * name of this field.
   */
  ignoreList?: number[];
  x_google_ignoreList?: number[];
  /** Present if this source map is made of several maps (an "index map"), one for each part of the script. */
  sections?: { offset: { line: number; column: number }; map: SourceMapJson }[];
}

/** Matches a byte order mark, and the line that some servers add so that a map cannot run as a script. */
const PREFIX = /^\ufeff?(?:\)\]\}'[^\r\n]*)?/;

/**
 * Parses a source map, and returns a function that maps stack frames with it. Throws if the text is invalid.
 */
export function parseSourceMap(text: string): FrameMapper {
  return mapperOf(JSON.parse(text.replace(PREFIX, '')));
}

function mapperOf(json: SourceMapJson): FrameMapper {
  if (json.version !== 3) throw new SyntaxError('a source map must have the version 3');
  return json.sections ? indexMapperOf(json.sections) : plainMapperOf(json);
}

function indexMapperOf(sections: NonNullable<SourceMapJson['sections']>): FrameMapper {
  const parts = sections.map(({ offset, map }) => ({ ...offset, find: mapperOf(map) }));
  return (frame) => {
    const [line, column] = [frame.line - 1, frame.column - 1];
    const part = parts.findLast((each) => each.line < line || (each.line === line && each.column <= column));
    if (!part) return undefined;
    const columnOffset = part.line === line ? part.column : 0;
    return part.find({ ...frame, line: frame.line - part.line, column: frame.column - columnOffset });
  };
}

function plainMapperOf(json: SourceMapJson): FrameMapper {
  const { sourceRoot, sourcesContent = [], names = [] } = json;
  const mappings = new Mappings(json.mappings);
  const ignored = new Set(json.ignoreList ?? json.x_google_ignoreList);
  const sources = json.sources.map((source, index) =>
    lazy(() => {
      const content = sourcesContent[index];
      const path = typeof source === 'string' ? pathOf(sourceRoot, source) : undefined;
      const needsMark = path && ignored.has(index) && isInApp({ file: path, line: 1, column: 1 });
      return {
        file: needsMark ? `ignored:${path}` : path,
        lines: typeof content === 'string' ? splitSourceLines(content) : undefined,
      };
    }),
  );
  return ({ line, column }) => {
    const mapping = mappings.find(line - 1, column - 1);
    const { file, lines } = (mapping && sources[mapping.source]?.()) ?? {};
    if (!mapping || !file) return undefined;
    const frame = { file, line: mapping.line + 1, column: mapping.column + 1 };
    return { frame, name: names[mapping.name ?? -1], lines };
  };
}

/**
 * Returns a source's path in the project: `../../src/cart.ts` and `webpack://shop/./src/cart.ts?1f2a` become
 * `src/cart.ts`.
 */
function pathOf(sourceRoot: string | null | undefined, source: string): string {
  const url = sourceRoot && !source.includes('://') ? sourceRoot.replace(/\/?$/, '/') + source : source;
  const path = builtin('node:path').posix.normalize(withoutScheme(url).replace(/\?.*/, ''));
  return path.replace(/^(?:\.\.\/)+/, '');
}
