// Prints the seconds and the peak memory for rate limiting many errors that are all in different groups.
import { handle, handlerWithThrottle, noopHandler } from 'errhub';
import { peakMiB } from '../measure.js';

const handler = handlerWithThrottle(noopHandler);
const letters = (index: number): string =>
  String(index).replace(/\d/g, (digit) => 'ghijklmnop'.charAt(Number(digit)));

const start = performance.now();
for (let index = 0; index < Number(process.argv[2]); index++) handle(handler, new Error(letters(index)));
console.log(JSON.stringify([(performance.now() - start) / 1000, peakMiB()]));
