// Looks up positions in the `mappings` field of a source map (ECMA-426). Decoding it into objects would take
// ten times its size in memory. So it stays encoded, and the decoder's state is saved at regular checkpoints.
// A lookup decodes only the entries ("segments") that follow a nearby checkpoint.

/**
 * A position in the original source, from one entry of a source map. All numbers start at 0. `source` and
 * `name` are indexes into the map's `sources` and `names`.
 */
export interface Mapping {
  source: number;
  line: number;
  column: number;
  name: number | undefined;
}

/**
 * The running totals while a source map's `mappings` text is decoded. They are needed because each entry
 * stores only differences from the previous one.
 */
type State = [
  offset: number,
  line: number,
  column: number,
  source: number,
  sourceLine: number,
  sourceColumn: number,
  name: number,
];

const SEGMENTS_PER_CHECKPOINT = 256;
const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const VALUES = /* @__PURE__ */ Int8Array.from({ length: 128 }, (_, code) =>
  DIGITS.indexOf(String.fromCharCode(code)),
);
const COMMA = 44;
const SEMICOLON = 59;

export class Mappings {
  readonly #text: string;
  readonly #checkpoints: State[] = [];
  /**
   * The generated lines whose entries are not sorted by column, which the source map standard allows. A
   * lookup has to read all of such a line.
   */
  readonly #unsortedLines = new Set<number>();

  /** Indexes the `mappings` text of a source map for fast lookups. Throws if the text is not valid. */
  constructor(text: string) {
    this.#text = text;
    const state: State = [0, 0, 0, 0, 0, 0, 0];
    for (let count = 0; state[0] < text.length; count++) {
      if (count % SEGMENTS_PER_CHECKPOINT === 0) this.#checkpoints.push([...state]);
      const column = state[2];
      if (this.#step(state) > 0 && state[2] < column) this.#unsortedLines.add(state[1]);
    }
  }

  /** Returns the last mapping at or before a position on the same line. */
  find(line: number, column: number): Mapping | undefined {
    const isSorted = !this.#unsortedLines.has(line);
    let [low, high] = [0, this.#checkpoints.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const [, atLine, atColumn] = this.#checkpoints[middle] as State;
      if (atLine < line || (atLine === line && isSorted && atColumn < column)) low = middle + 1;
      else high = middle;
    }
    // A checkpoint is a saved decoder state. The wanted entry may end exactly at the nearest one, so decoding
    // starts one checkpoint earlier.
    const state = [...(this.#checkpoints[Math.max(0, low - 2)] ?? [0, 0, 0, 0, 0, 0, 0])] as State;
    let found: Mapping | undefined;
    let foundColumn = -1;
    while (state[0] < this.#text.length && state[1] <= line) {
      const fields = this.#step(state);
      if (fields === 0 || state[1] !== line || state[2] <= foundColumn) continue;
      if (state[2] > column && isSorted) break;
      if (state[2] > column) continue;
      foundColumn = state[2];
      const name = fields > 4 ? state[6] : undefined;
      // A segment with only one field marks generated code that has no source.
      found = fields < 4 ? undefined : { source: state[3], line: state[4], column: state[5], name };
    }
    return found;
  }

  /**
   * Decodes the next entry of the `mappings` text into `state`. Returns how many numbers the entry has, or 0
   * for the `;` that ends a line.
   */
  #step(state: State): number {
    const text = this.#text;
    let offset = state[0];
    if (text.charCodeAt(offset) === SEMICOLON) {
      state[0]++;
      state[1]++;
      state[2] = 0;
      return 0;
    }
    let fields = 0;
    let value = 0;
    let factor = 1;
    for (; offset < text.length; offset++) {
      const code = text.charCodeAt(offset);
      if (code === COMMA || code === SEMICOLON) break;
      // Each Base64 digit has five bits of a number, and a sixth that says whether more digits follow.
      const digit = VALUES[code] ?? -1;
      if (digit < 0 || fields > 4) throw new SyntaxError('the mappings of the source map are invalid');
      value += (digit & 31) * factor;
      factor *= 32;
      if (digit >= 32) continue;
      // The lowest bit of the number is its sign.
      state[2 + fields] = (state[2 + fields] as number) + (value & 1 ? -(value >>> 1) : value >>> 1);
      fields++;
      value = 0;
      factor = 1;
    }
    state[0] = text.charCodeAt(offset) === COMMA ? offset + 1 : offset;
    return fields;
  }
}
