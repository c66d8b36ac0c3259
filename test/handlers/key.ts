/** The credential that every vendor's backend is given in tests. */
export const KEY = '0123456789abcdef0123456789abcdef';
