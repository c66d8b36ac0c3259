import type { Shape } from './spans.js';

/** Prefixes and lengths of Visa, Mastercard, American Express, Diners, and JCB, Discover and UnionPay. */
const ISSUED =
  /^(?:4\d{15}(?:\d{3})?|(?:5[1-5]|2[2-7])\d{14}|3[47]\d{13}|3[0689]\d{12}(?:\d\d)?|(?:35|6[0245])\d{14}(?:\d{3})?)$/;

/** Whole or in the usual groups, and not a part of a decimal, an id or a longer row of groups. */
export const CARD_NUMBER: Shape = {
  pattern:
    /(?:(?<![\w%]|\d[.-]|[a-f\d]{4}-|\b\d{4} )|(?<=%[\dA-F]{2}))(?:\d{14,19}|\d{4}[ +-](?:\d{6}[ +-]\d{4,5}|\d{4}[ +-]\d{4}[ +-]\d{4}))(?!\w|[.-]\d)/g,
  unless(number) {
    const digits = number.replace(/\D/g, '');
    return !ISSUED.test(digits) || !passesLuhn(digits);
  },
};

function passesLuhn(digits: string): boolean {
  const sum = [...digits].reverse().reduce((total, digit, index) => {
    const value = Number(digit) * (1 + (index % 2));
    return total + (value > 9 ? value - 9 : value);
  }, 0);
  return sum % 10 === 0;
}
