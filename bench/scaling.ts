// How the time of toReport grows with its input: linearly up to a limit, and not at all past it.
import { toReport } from 'errhub';
import { interleaved, printTable, timed } from './measure.js';

function chain(length: number): Error {
  let error = new Error('root');
  for (let index = 1; index < length; index++) error = new Error('step', { cause: error });
  return error;
}

const text = (unit: string) => (length: number) => ({ text: unit.repeat(length / unit.length) });

/** What to report, and the usual size. */
const INPUTS: Record<string, [make: (size: number) => unknown, size: number]> = {
  'Prose, characters': [text('the order was lost. '), 800],
  'Text full of secrets, characters': [text('password=hunter2 and '), 800],
  'Text that resembles secrets, characters': [text('://a:eyJ-token: "--x='), 800],
  'Array, items': [(length) => ({ list: Array.from({ length }, (_, id) => ({ id })) }), 10],
  'Cause chain, errors': [chain, 10],
};

export async function scaling(): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const [name, [make, size]] of Object.entries(INPUTS)) {
    const trials = [1, 10, 100, 1000].map((factor) => {
      const input = make(size * factor);
      return [`x${factor}`, timed(20, () => toReport(input))] as const;
    });
    rows.push([name, size, ...Object.values(await interleaved(15, Object.fromEntries(trials)))]);
  }
  printTable('`toReport` on larger input', ['Input', 'Size', 'µs', 'at 10×', 'at 100×', 'at 1,000×'], rows);
}
