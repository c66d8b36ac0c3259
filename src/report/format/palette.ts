/** The styles of a printout. */
export type Palette = Record<'bold' | 'dim' | 'red' | 'yellow' | 'cyan', (text: string) => string>;

const paint =
  (on: number, off: number) =>
  (text: string): string =>
    `\x1b[${on}m${text}\x1b[${off}m`;

const asIs = (text: string): string => text;

export const COLORS: Palette = {
  bold: paint(1, 22),
  dim: paint(2, 22),
  red: paint(31, 39),
  yellow: paint(33, 39),
  cyan: paint(36, 39),
};

export const PLAIN: Palette = { bold: asIs, dim: asIs, red: asIs, yellow: asIs, cyan: asIs };
