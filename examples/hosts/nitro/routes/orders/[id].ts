import { defineEventHandler } from 'h3';

export default defineEventHandler(() => {
  throw new RangeError('out of stock');
});
