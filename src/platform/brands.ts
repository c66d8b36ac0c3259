// What a value really is, even if it comes from another realm.
import type { types } from 'node:util';
import { builtin, onNode } from './node.js';

type Brands = Pick<
  typeof types,
  | 'isAnyArrayBuffer'
  | 'isBoxedPrimitive'
  | 'isDate'
  | 'isMap'
  | 'isNativeError'
  | 'isPromise'
  | 'isProxy'
  | 'isRegExp'
  | 'isSet'
>;

function tagged(...tags: string[]): (value: unknown) => boolean {
  return (value) => {
    try {
      return typeof value === 'object' && tags.includes(Object.prototype.toString.call(value).slice(8, -1));
    } catch {
      return false;
    }
  };
}

/** Node asks the engine. Elsewhere an object's tag must do, and any object may be a Proxy. */
export const brands: Brands = onNode
  ? builtin('node:util/types')
  : ({
      isAnyArrayBuffer: tagged('ArrayBuffer', 'SharedArrayBuffer'),
      isBoxedPrimitive: tagged('BigInt', 'Boolean', 'Number', 'String', 'Symbol'),
      isDate: tagged('Date'),
      isMap: tagged('Map'),
      isNativeError: tagged('Error'),
      isPromise: tagged('Promise'),
      isProxy: (_) => true,
      isRegExp: tagged('RegExp'),
      isSet: tagged('Set'),
    } as Brands);
