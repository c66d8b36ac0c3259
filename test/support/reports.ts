/** Returns an error or a report's error node followed by its causes, outermost first. */
export function linksOf(node) {
  const links = [];
  for (let link = node; link; link = link.cause) links.push(link);
  return links;
}

/** A native chain of errors: "link 0" is the outermost, and "root" the innermost. */
export function chain(length) {
  let error = new Error('root');
  for (let index = length - 2; index >= 0; index--) error = new Error(`link ${index}`, { cause: error });
  return error;
}

export function thrownBy(fn) {
  try {
    fn();
  } catch (error) {
    return error;
  }
  throw new Error('nothing was thrown');
}

export function revokedProxy() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return proxy;
}

export const bytesOf = (value) => Buffer.byteLength(JSON.stringify(value));

/**
 * Returns the expected `stats()` of a backend: the given counts, zero for the rest, and their sum as
 * `handled`.
 */
export function expectedStats(counts) {
  const handled = Object.values(counts).reduce((sum, count) => sum + count, 0);
  return { handled, delivered: 0, discarded: 0, failed: 0, dropped: 0, pending: 0, ...counts };
}
