import { attempt, classOf, isError, peek } from './probe.js';

const MAX_CLASSES = 16;
/** What a minifier calls a class: `e`, `$_`, `Xt`, `aB3`. It changes with each build. */
const MINIFIED = /^(?:[\w$]{1,2}|(?![A-Z][a-z]{2}|[A-Z]{3})[\w$]{3})$/;
/** What a bundler adds to keep two classes apart: `_ShopError`, `ShopError$1`. */
const BUNDLED = /^_(?=[A-Z])|\$\d+$/g;

/** An error's class: its `name`, unless that is only inherited from a more general class, or is a minifier's. */
export function nameOf(error: object): string {
  if (isError(error)) return attempt(() => nearestName(error), '') || 'Error';
  const name = peek(error, 'name');
  return isChosen(name) ? name : 'Error';
}

function nearestName(error: object): string {
  const name = peek(error, 'name');
  // Most errors are of a built-in class, or another that names itself.
  const type = classOf(error);
  if (name === type && type.endsWith('Error') && type[0] !== '_') return type;
  // `this.name = new.target.name` is no choice.
  if (isChosen(name) && Object.hasOwn(error, 'name') && name !== type) return name;
  let instance = error;
  for (let level = 0; level < MAX_CLASSES; level++) {
    const prototype = Object.getPrototypeOf(instance);
    const className = classOf(instance);
    // A getter, such as a DOMException's, answers only for the error itself.
    const stated = Object.hasOwn(prototype, 'name') && Reflect.get(prototype, 'name', error);
    if (isChosen(stated) && !(MINIFIED.test(stated) && (stated === className || stated === type)))
      return stated;
    if (className === 'Error' || className === 'Object') break;
    if (className !== '' && !MINIFIED.test(className)) return className.replace(BUNDLED, '');
    instance = prototype;
  }
  return '';
}

function isChosen(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && name !== 'Error' && name !== 'error';
}
